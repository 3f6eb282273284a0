"""Adjusted values with errors that hold, in the datum that was asked for.

The screened solution is efficient, and its error is independent of the residuals. A robust solution lies a
known shift d from it, so its mean square error is σ0² Q + d dᵀ, whatever the weights and however many steps.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from netadj.core import arrays, grouping
from netadj.core.arrays import Bools, Floats, Ints
from netadj.model.choices import reference_group
from netadj.model.equations import Equations
from netadj.solver.screening import Screening


@dataclass(frozen=True)
class Estimates:
    """The chosen solution ``x``. Stations and factors together form the vector y, stations first."""

    equations: Equations
    x: Floats
    screening: Screening

    def _shift(self, unknowns: Ints) -> Floats:
        return arrays.pick(self.x - self.screening.x, unknowns, 0.0)

    def value(self, unknowns: Ints) -> Floats:
        """Return the unknowns as solved; zero for −1."""
        return arrays.pick(self.x, unknowns, 0.0)

    def covariance(self, one: Ints, other: Ints) -> Floats:
        """Return the covariance, as solved, of pairs of unknowns that share an observation."""
        cofactors = self.equations.system.normal.cofactors(one, other)
        return self.screening.sigma0**2 * cofactors + self._shift(one) * self._shift(other)

    def sigma(self, unknowns: Ints) -> Floats:
        """Return the error of unknowns as solved; NaN for −1."""
        return np.where(unknowns >= 0, np.sqrt(np.maximum(self.covariance(unknowns, unknowns), 0.0)), np.nan)

    @property
    def _stations(self) -> int:
        return len(self.equations.station)

    @cached_property
    def _unknowns(self) -> Ints:
        return np.concatenate([self.equations.station, self.equations.factor])

    @cached_property
    def _means(self) -> Floats:
        """The weights of the means that a free datum keeps: of g in each part, and of the factors."""
        equations, choices = self.equations, self.equations.choices
        if choices.datum != "free":
            return np.zeros((len(self._unknowns), 0))
        given = np.isfinite(equations.given_ugal)
        members = np.flatnonzero(given) if given.any() else np.arange(self._stations)
        means = np.zeros((len(self._unknowns), int(choices.parts.max()) + 2))
        means[members, choices.parts[members]] = 1.0
        means[self._stations :, -1] = choices.factor_wanted
        means[self._stations + reference_group(choices.factor_group), -1] = 1.0
        normalised: Floats = means / means.sum(axis=0)
        return normalised

    @cached_property
    def _y(self) -> tuple[Floats, Floats]:
        """Return y in its datum, and the directions in which the data of a free network leave it open."""
        equations, stations, means = self.equations, self._stations, self._means
        y = self.value(self._unknowns) + np.concatenate(
            [equations.held_ugal, np.ones(len(equations.factor)) * equations.choices.held_factors]
        )
        directions = np.zeros(means.shape)
        if means.shape[1]:
            parts = equations.choices.parts
            y[:stations] -= (y @ means)[parts]
            y /= y @ means[:, -1]
            directions[np.arange(stations), parts] = 1.0
            directions[:, -1] = y
            y[:stations] += (np.nan_to_num(equations.given_ugal) @ means[:stations])[parts]
        return y, directions

    @cached_property
    def _transformation(self) -> tuple[Floats, Floats, Floats]:
        """Return Q C and Cᵀ Q C for the means C, and the robust shift of y in its datum."""
        means, unknowns, normal = self._means, self._unknowns, self.equations.system.normal
        across = np.zeros(means.shape)
        for column, mean in enumerate(means.T):
            right = grouping.group_sum(unknowns + 1, mean, normal.size + 1)[1:]
            across[:, column] = arrays.pick(normal.solve(right), unknowns, 0.0)
        shift = self._shift(unknowns)
        return across, means.T @ across, shift - self._y[1] @ (shift @ means)

    @cached_property
    def _sigma_y(self) -> Floats:
        across, inner, shift = self._transformation
        directions = self._y[1]
        cofactors = self.equations.system.normal.cofactors(self._unknowns, self._unknowns)
        cofactors += np.sum(directions * (directions @ inner - 2 * across), axis=1)
        sigma: Floats = np.sqrt(self.screening.sigma0**2 * np.maximum(cofactors, 0.0) + shift**2)
        return sigma

    @property
    def g_ugal(self) -> Floats:
        """Gravity at each station above the equations' origin."""
        return self._y[0][: self._stations]

    @property
    def g_sigma_ugal(self) -> Floats:
        sigma = self._sigma_y[: self._stations]
        exact = (self.equations.station < 0) & (self.equations.choices.datum != "free")
        return np.where(exact, 0.0, sigma)

    @property
    def factors(self) -> Floats:
        return self._y[0][self._stations :]

    @property
    def factor_is_estimated(self) -> Bools:
        choices = self.equations.choices
        estimated = choices.factor_wanted.copy()
        if choices.datum == "free":
            estimated[reference_group(choices.factor_group)] = estimated.any()
        return estimated

    @property
    def factor_sigma(self) -> Floats:
        """The error of each factor; NaN for one that is held."""
        return np.where(self.factor_is_estimated, self._sigma_y[self._stations :], np.nan)

    def g_covariance(self, stations: Ints) -> Floats:
        """Return the full covariance of some stations, in µGal²; it costs one solution each."""
        across, inner, shift = self._transformation
        directions = self._y[1][stations]
        block = self.equations.system.normal.inverse_block(self._unknowns[stations])
        mixed = directions @ across[stations].T
        block += directions @ inner @ directions.T - mixed - mixed.T
        return self.screening.sigma0**2 * block + np.outer(shift[stations], shift[stations])
