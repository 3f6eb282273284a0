"""Sparse normal equations on a fixed pattern: factor, solve and invert selected entries."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
import qdldl
from scipy import sparse

from netadj.core.arrays import NONE, Bools, Floats, Ints
from netadj.messages import NetadjError
from netadj.solver.combinations import Combinations
from netadj.solver.selected_inverse import SelectedInverse

# Added, relative to the diagonal, to unknowns that the data may leave open, so that the factor always exists.
RIDGE = 1e-12
_FEWEST_SOLVES_A_FACTOR = 30
_STEP_RMS_UGAL = 3e-4


class NormalEquations:
    """N = Aᵀ W A for a design in blocks, whose rows have a few entries each.

    The ordering and the symbolic analysis are made once; each factor after the first only recomputes numbers.
    """

    def __init__(self, blocks: list[Combinations], size: int, may_be_open: Bools) -> None:
        self.size, self._may_be_open = size, may_be_open
        self._starts = np.cumsum([0, *(block.count for block in blocks)]).tolist()
        self._pairs: list[tuple[int, int, int, Ints | slice]] = []
        keys: list[Ints] = [np.arange(size) * (size + 1)]
        for number, block in enumerate(blocks):
            present = [unknowns != NONE for unknowns in block.unknowns]
            for other, one in combinations_with_replacement(range(len(present)), 2):
                both = present[one] & present[other]
                rows: Ints | slice = slice(None) if both.all() else np.flatnonzero(both)
                self._pairs.append((number, one, other, rows))
                keys.append(self._key(block.unknowns[one][rows], block.unknowns[other][rows]))
        codes, self._keys = pd.factorize(np.concatenate(keys), sort=True)
        bounds = np.cumsum([len(key) for key in keys])[:-1]
        self._diagonal, *self._entries = np.split(codes, bounds)
        self._column, self._row = np.divmod(self._keys, max(size, 1))
        indptr = np.searchsorted(self._column, np.arange(size + 1))
        self._upper = sparse.csc_matrix((np.zeros(len(self._keys)), self._row, indptr), shape=(size, size))
        self._solver: qdldl.Solver | None = None
        self._factored = False
        self._symbolic: tuple[SelectedInverse, Ints, Ints] | None = None
        self._inverse: Floats | None = None

    def _key(self, one: Ints, other: Ints) -> Ints:
        key: Ints = np.maximum(one, other).astype(np.int64) * self.size + np.minimum(one, other)
        return key

    def _products(self) -> Iterator[tuple[slice, Ints | slice, Floats, Ints, bool]]:
        """Yield for each pair of slots its block's span, its rows, a_i a_j, their entries of N, and whether i = j."""
        for (block, one, other, rows), entries in zip(self._pairs, self._entries, strict=True):
            values, span = self._values[block], slice(self._starts[block], self._starts[block + 1])
            yield span, rows, values[one][rows] * values[other][rows], entries, one == other

    def form(self, blocks: list[Combinations], weights: Floats, *, frozen: Ints | None = None) -> None:
        """Form N, to be factored when needed. ``frozen`` unknowns are damped so hard that they cannot move."""
        self._values, self._inverse, self._factored = [[*block.coefficients] for block in blocks], None, False
        if not self.size:
            return
        data = np.zeros(len(self._keys))
        for span, rows, products, entries, _ in self._products():
            data += np.bincount(entries, weights[span][rows] * products, len(data))
        diagonal = data[self._diagonal]
        self._ridge = np.where(diagonal > 0, RIDGE * diagonal * self._may_be_open, RIDGE)
        if frozen is not None:
            self._ridge[frozen] = 1e12 * (1 + diagonal[frozen])
        data[self._diagonal] += self._ridge
        self._upper.data = data

    @contextmanager
    def kept(self) -> Iterator[None]:
        """Come back to this N, and its inverse, after solutions with other weights."""
        kept = self._values, self._inverse, self._ridge, self._upper.data
        yield
        self._values, self._inverse, self._ridge, self._upper.data = kept
        self._factored = False

    def log_determinant(self) -> float:
        return float(np.log(np.abs(self._factor().factors()[1])).sum())

    def _factor(self) -> qdldl.Solver:
        if self._solver is None:
            try:
                self._solver = qdldl.Solver(self._upper, upper=True)
            except RuntimeError:
                raise NetadjError(
                    "the normal equations are singular. Look for sigma_ugal values many orders of magnitude apart."
                ) from None
        elif not self._factored:
            self._solver.update(self._upper, upper=True)
        self._factored = True
        return self._solver

    @cached_property
    def _column_counts(self) -> Floats:
        return np.diff(self._solver.factors()[0].indptr).astype(float) if self._solver else np.zeros(0)

    @property
    def solve_cost(self) -> float:
        """The work of one :meth:`solve`, in multiplications; there must be a factor."""
        return 2 * float(self._column_counts.sum()) + 10 * self.size + 1

    def solve(self, right: Floats) -> Floats:
        """Return N⁻¹ b."""
        solution: Floats = self._factor().solve(right) if self.size else right
        return solution

    def step(self, right: Floats) -> Floats:
        """Return N⁻¹ b closely enough for a step of an iteration, whose residuals are in µGal.

        Where a new factor would cost many solutions, conjugate gradients use the old one as their preconditioner.
        """
        if self._factored or self._solver is None:
            return self.solve(right)
        affordable = int(self._column_counts @ self._column_counts / 2 / self.solve_cost)
        x, rest, direction, previous = np.zeros(self.size), right.copy(), np.zeros(self.size), 1.0
        diagonal = self._upper.data[self._diagonal]
        for _ in range(affordable if affordable > _FEWEST_SOLVES_A_FACTOR else 0):
            guess = self._solver.solve(rest)
            if (squares := float(rest @ guess)) < self._starts[-1] * _STEP_RMS_UGAL**2:
                return x
            direction, previous = guess + squares / previous * direction, squares
            image = self._upper @ direction + self._upper.T @ direction - diagonal * direction
            length = squares / float(direction @ image)
            x, rest = x + length * direction, rest - length * image
        return self.solve(right)

    def solve_rows(self, rows: sparse.csr_array) -> Floats:
        """Return C N⁻¹, at one solution a row."""
        result = rows.toarray()
        for row in result:
            row[:] = self.solve(row)
        return result

    def open_unknowns(self) -> Bools:
        """Mark the unknowns that only the ridge holds: a random push on them is not resisted by the data."""
        if not self.size:
            return self._may_be_open
        root = np.sqrt(self._ridge)
        probe = np.random.default_rng(0).uniform(1, 2, self.size)
        for _ in range(2):
            probe = root * self.solve(root * probe)
        return np.abs(probe) > 1e-5

    def _selected(self) -> tuple[Floats, SelectedInverse, Ints, Ints]:
        """Return N⁻¹ on the factor's pattern, that pattern, each unknown's place in it, and those of N's entries."""
        if self._inverse is None or self._symbolic is None:
            lower, pivots, order = self._factor().factors()
            if self._symbolic is None:
                pattern, place = SelectedInverse(lower), np.argsort(order)
                self._symbolic = pattern, place, pattern.positions(place[self._row], place[self._column])
            self._inverse = self._symbolic[0].compute(lower.data, pivots)
        symbolic, rank, positions = self._symbolic
        return self._inverse, symbolic, rank, positions

    def known_cofactors(self, one: Ints, other: Ints) -> Floats:
        """Return the entries of N⁻¹ that cost no solution: NaN for the others, and zero for the unknown ``NONE``."""
        result = np.zeros(one.shape)
        if (both := (one != NONE) & (other != NONE)).any():
            inverse, symbolic, rank, _ = self._selected()
            positions = symbolic.positions(rank[one[both]], rank[other[both]])
            result[both] = np.where(positions == NONE, np.nan, inverse[positions])
        return result

    def cofactors(self, one: Ints, other: Ints) -> Floats:
        """Return any entries of N⁻¹. Those off the factor's pattern cost a solution for each of their columns."""
        result = self.known_cofactors(one, other)
        missing = np.flatnonzero(np.isnan(result))
        rows, columns = sorted((one[missing], other[missing]), key=lambda side: -len(np.unique(side)))
        order = np.argsort(columns, kind="stable")
        for own in np.split(order, np.flatnonzero(np.diff(columns[order])) + 1) if len(order) else ():
            unit = np.zeros(self.size)
            unit[columns[own[0]]] = 1.0
            result[missing[own]] = self.solve(unit)[rows[own]]
        return result

    def products(self, one: Combinations, other: Combinations) -> Floats:
        """Return a N⁻¹ bᵀ for each combination a and its partner b."""
        total = np.zeros(one.count)
        for (left, a), (right, b) in product(one.slots(), other.slots()):
            total += a * b * self.cofactors(left, right)
        return total

    def row_cofactors(self) -> Floats:
        """Return a N⁻¹ aᵀ for every row a of the design."""
        result = np.zeros(self._starts[-1])
        if self.size:
            inverse, _, _, positions = self._selected()
            inverse = inverse[positions]
            for span, rows, products, entries, on_diagonal in self._products():
                result[span][rows] += (1 if on_diagonal else 2) * products * inverse[entries]
        return np.maximum(result, 0.0)
