"""A least-squares problem in µGal, linear but for its scale factors, and its solver."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from netadj.core.arrays import Array, Bools, Floats, Ints
from netadj.core.grouping import group_sum
from netadj.solver.normal import NormalEquations

SETTLED_UGAL = 1e-4
# A gravimeter's factor never lies this far from 1; a blunder of many mGal can pull it there.
FACTOR_CHANGE_RANGE = (-0.8, 4.0)


@dataclass
class Design:
    """Collects the unknowns and the terms of v = A x − δk · observed − known, a slot of each row at a time."""

    rows: int
    size: int = 0
    may_be_open: list[Bools] = field(default_factory=list)
    columns: list[Ints] = field(default_factory=list)
    values: list[Floats] = field(default_factory=list)
    links: list[Ints] = field(default_factory=list)

    def unknowns(self, wanted: Bools, *, may_be_open: bool = True) -> Ints:
        """Return a new unknown for each true value, and −1 for the others."""
        count = int(wanted.sum())
        numbers = np.full(len(wanted), -1)
        numbers[wanted] = self.size + np.arange(count)
        self.size += count
        self.may_be_open.append(np.full(count, may_be_open))
        return numbers

    def term(self, unknowns: Ints, coefficients: Array | float) -> None:
        """Add a coefficient times an unknown to the leading rows; the unknown −1 adds nothing."""
        if (unknowns >= 0).any():
            padding = (0, self.rows - len(unknowns))
            self.columns.append(np.pad(unknowns, padding, constant_values=-1))
            self.values.append(np.pad(np.where(unknowns >= 0, coefficients, 0.0), padding))

    def link(self, one: Ints, other: Ints) -> None:
        """Ask for the covariance of pairs of unknowns that share no row."""
        self.links.append(np.stack([one, other])[:, (one >= 0) & (other >= 0)])


class System:
    """The observation equations v = A x − δk · observed − known, with k = 1 + δk.

    The factor is linearised at the adjusted value of the observation: noise in the observed value would
    bias a weakly determined factor towards zero.
    """

    def __init__(self, design: Design, known: Floats, observed: Floats, factor: Ints) -> None:
        self.known, self.observed, self.factor = known, observed, factor
        self.factors: Ints = np.unique(factor[factor >= 0])
        self.rows, self.size = design.rows, design.size
        self.scaled = bool(len(self.factors))
        self.columns: Ints = np.array(design.columns + [factor] * self.scaled, dtype=np.int32).reshape(-1, self.rows)
        self.values: Floats = np.array(design.values + [observed] * self.scaled).reshape(-1, self.rows)
        links = np.hstack([np.zeros((2, 0), dtype=np.int64), *design.links])
        self.normal = NormalEquations(self.columns, self.size, np.concatenate(design.may_be_open), links)
        self.settled = True

    def residuals(self, x: Floats) -> Floats:
        padded = np.append(x, 0.0)
        linear = len(self.columns) - self.scaled
        v = -self.known
        for columns, values in zip(self.columns[:linear], self.values[:linear], strict=True):
            v += values * padded[columns]
        return v - padded[self.factor] * self.observed if self.scaled else v

    def gather(self, row_values: Floats) -> Floats:
        """Return Aᵀ y."""
        total = np.zeros(self.size + 1)
        for columns, values in zip(self.columns, self.values, strict=True):
            total += group_sum(columns + 1, values * row_values, self.size + 1)
        return total[1:]

    def times(self, x: Floats) -> Floats:
        """Return A x, for the design as it was last linearised."""
        product: Floats = np.sum(self.values * np.append(x, 0.0)[self.columns], axis=0)
        return product

    def dense_rows(self, rows: Ints) -> tuple[Ints, Floats]:
        """Return the unknowns that some rows touch, and those rows of A as a dense matrix."""
        unknowns, position = np.unique(self.columns[:, rows].ravel(), return_inverse=True)
        matrix = np.zeros((len(rows), len(unknowns)))
        np.add.at(matrix, (np.tile(np.arange(len(rows)), len(self.columns)), position), self.values[:, rows].ravel())
        return unknowns[unknowns >= 0], matrix[:, unknowns >= 0]

    def _linearise(self, x: Floats, v: Floats) -> None:
        if self.scaled:
            k = 1 + np.append(x, 0.0)[self.factor]
            self.values[-1] = np.where(self.factor >= 0, -(self.observed + v / k), 0.0)

    def start(self, weights: Floats) -> Floats:
        """Return approximate values, with every factor held at 1, and form the whole problem there."""
        x: Floats = np.zeros(self.size)
        self.normal.form(self.values, weights, frozen=self.factors)
        for _ in range(2):
            x = x - self.normal.solve(self.gather(weights * self.residuals(x)))
        if self.scaled:
            self._linearise(x, self.residuals(x))
            self.normal.form(self.values, weights)
        return x

    def solve(self, weights: Floats, x: Floats) -> tuple[Floats, Floats]:
        """Minimise Σ w v² from a start x; return x and v. N is left as formed at the solution."""
        v = self.residuals(x)
        self._linearise(x, v)
        self.normal.form(self.values, weights)
        for iteration in range(40):
            x = x - self.normal.step(self.gather(weights * v))
            x[self.factors] = np.clip(x[self.factors], *FACTOR_CHANGE_RANGE)
            previous, v = v, self.residuals(x)
            change = float(np.abs(v - previous).max())
            self.settled = change < SETTLED_UGAL or (not self.scaled and (iteration > 0 or change < 1e3))
            if self.settled:
                break
            self._linearise(x, v)
            if self.scaled and (change > 1e3 or iteration % 4 == 3):
                self.normal.form(self.values, weights)
        return x, v
