"""Sparse normal equations on a fixed pattern: factor, solve and invert selected entries."""

from __future__ import annotations

from functools import cached_property

import numpy as np
import pandas as pd
import qdldl
from scipy import sparse

from netadj.core.arrays import Bools, Floats, Ints
from netadj.messages import NetadjError
from netadj.solver.selected_inverse import SelectedInverse

# Added, relative to the diagonal, to unknowns that the data may leave open, so that the factor always exists.
RIDGE = 1e-12
_FEWEST_SOLVES_A_FACTOR = 30
_STEP_RMS_UGAL = 3e-4


class NormalEquations:
    """N = Aᵀ W A for a design whose rows have a few entries each.

    ``columns[slot, row]`` is the unknown of that entry, or −1 for none. The ordering and the symbolic
    analysis are made once; each factor after the first only recomputes numbers. ``links`` are further
    pairs of unknowns whose covariance is wanted.
    """

    def __init__(self, columns: Ints, size: int, may_be_open: Bools, links: Ints) -> None:
        self.size, self._rows = size, columns.shape[1]
        self._may_be_open = may_be_open
        present = columns >= 0
        self._pairs: list[tuple[int, int, Ints | slice]] = []
        keys = [np.arange(size) * (size + 1), self._key(links[0], links[1])]
        for one in range(len(columns)):
            for other in range(one + 1):
                both = present[one] & present[other]
                rows: Ints | slice = slice(None) if both.all() else np.flatnonzero(both)
                self._pairs.append((one, other, rows))
                keys.append(self._key(columns[one, rows], columns[other, rows]))
        codes, self._keys = pd.factorize(np.concatenate(keys), sort=True)
        bounds = np.cumsum([len(key) for key in keys])[:-1]
        self._diagonal, _, *self._entries = np.split(codes, bounds)
        self._column, self._row = np.divmod(self._keys, max(size, 1))
        indptr = np.searchsorted(self._column, np.arange(size + 1))
        self._upper = sparse.csc_matrix((np.zeros(len(self._keys)), self._row, indptr), shape=(size, size))
        self._solver: qdldl.Solver | None = None
        self._factored = False
        self._symbolic: tuple[SelectedInverse, Ints] | None = None
        self._inverse: Floats | None = None

    def _key(self, one: Ints, other: Ints) -> Ints:
        key: Ints = np.maximum(one, other).astype(np.int64) * self.size + np.minimum(one, other)
        return key

    def form(self, values: Floats, weights: Floats, *, frozen: Ints | None = None) -> None:
        """Form N, to be factored when needed. ``frozen`` unknowns are damped so hard that they cannot move."""
        self._values, self._inverse, self._factored = values.copy(), None, False
        if not self.size:
            return
        data = np.zeros(len(self._keys))
        weighted = values * weights
        for (one, other, rows), entries in zip(self._pairs, self._entries, strict=True):
            data += np.bincount(entries, weighted[one, rows] * values[other, rows], len(data))
        diagonal = data[self._diagonal]
        self._ridge = np.where(diagonal > 0, RIDGE * diagonal * self._may_be_open, RIDGE)
        if frozen is not None:
            self._ridge[frozen] = 1e12 * (1 + diagonal[frozen])
        data[self._diagonal] += self._ridge
        self._upper.data = data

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
            if (squares := float(rest @ guess)) < self._rows * _STEP_RMS_UGAL**2:
                return x
            direction, previous = guess + squares / previous * direction, squares
            image = self._upper @ direction + self._upper.T @ direction - diagonal * direction
            length = squares / float(direction @ image)
            x, rest = x + length * direction, rest - length * image
        return self.solve(right)

    def inverse_block(self, unknowns: Ints) -> Floats:
        """Return the dense block of N⁻¹ for some unknowns, with zeros for the unknown −1."""
        block = np.zeros((len(unknowns), len(unknowns)))
        for position in np.flatnonzero(unknowns >= 0):
            unit = np.zeros(self.size)
            unit[unknowns[position]] = 1.0
            block[position] = np.append(self.solve(unit), 0.0)[unknowns]
        return block

    def open_unknowns(self) -> Bools:
        """Mark the unknowns that only the ridge holds: a random push on them is not resisted by the data."""
        if not self.size:
            return self._may_be_open
        root = np.sqrt(self._ridge)
        probe = np.random.default_rng(0).uniform(1, 2, self.size)
        for _ in range(2):
            probe = root * self.solve(root * probe)
        return np.abs(probe) > 1e-5

    def _selected(self) -> Floats:
        """Return N⁻¹ on the pattern of N."""
        if not self.size:
            return np.zeros(0)
        if self._inverse is None:
            lower, pivots, order = self._factor().factors()
            if self._symbolic is None:
                symbolic, rank = SelectedInverse(lower), np.argsort(order)
                self._symbolic = symbolic, symbolic.positions(rank[self._row], rank[self._column])
            symbolic, positions = self._symbolic
            self._inverse = symbolic.compute(lower.data, pivots)[positions]
        return self._inverse

    def cofactors(self, one: Ints, other: Ints) -> Floats:
        """Return entries of N⁻¹ for unknowns that share a row or a link; zero for the unknown −1."""
        result = np.zeros(len(one))
        both = (one >= 0) & (other >= 0)
        result[both] = self._selected()[np.searchsorted(self._keys, self._key(one[both], other[both]))]
        return result

    def row_cofactors(self) -> Floats:
        """Return a N⁻¹ aᵀ for every row a of the design."""
        inverse, values = self._selected(), self._values
        result = np.zeros(self._rows)
        for (one, other, rows), entries in zip(self._pairs, self._entries, strict=True):
            result[rows] += (1 if one == other else 2) * values[one, rows] * values[other, rows] * inverse[entries]
        return np.maximum(result, 0.0)
