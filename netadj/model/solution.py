"""The whole adjustment of a network: weights, the choice of factors, reweighting and the stopping rule."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from netadj.core import arrays, frames, grouping
from netadj.core.arrays import Floats
from netadj.messages import NetadjError, progress
from netadj.model.choices import choose_unknowns, refuse_open, scale_error
from netadj.model.equations import Choices, Equations, build_equations
from netadj.model.estimates import Estimates
from netadj.model.network import Network
from netadj.settings import AdjustmentSettings
from netadj.solver import reweighting
from netadj.solver.reweighting import Problem, Step
from netadj.solver.screening import Screening, assess_as_given, screen

AUTO_SCALE_SIGMA = 2e-4
UNDETERMINED_SCALE_SIGMA = 0.05
# Only the first guess of the unit-weight error, where datum sigmas must be weighed against unweighted ties.
_GUESSED_SIGMA_UGAL = 10.0


@dataclass(frozen=True)
class Solution:
    """An adjusted network. ``steps`` is the reweighting up to the step that is reported."""

    network: Network
    settings: AdjustmentSettings
    problem: Problem
    estimates: Estimates
    steps: tuple[Step, ...]
    prior_sigma_ugal: float | None
    meter_variance: Floats
    trial_factors: tuple[Floats, Floats] | None = None

    @property
    def equations(self) -> Equations:
        return self.estimates.equations

    @property
    def screening(self) -> Screening:
        return self.estimates.screening

    @property
    def has_prior(self) -> bool:
        """Whether the a priori error is one to test against, and not only a ratio of weights."""
        relative = self.settings.variance_components or self.network.relative_sigmas
        return self.prior_sigma_ugal is not None and not relative

    @cached_property
    def residuals(self) -> Floats:
        return self.problem.system.residuals(self.estimates.x)


def _prior_weights(network: Network, default_sigma: float | None) -> tuple[Floats, float | None]:
    """Return the original weights, and the a priori error of unit weight if there is one."""
    sigma = frames.floats(network.observations, "sigma_ugal")
    given = sigma > 0
    unit = default_sigma or (float(np.median(sigma[given])) if given.any() else None)
    weights = np.ones(len(sigma))
    if unit:
        weights[given] = (unit / sigma[given]) ** 2
    return weights, unit


def _closest_step(steps: list[Step], equations: Equations, screening: Screening) -> int:
    """Return the reweighting after which the blunders have let go and the least precision is lost.

    That is the one nearest to the screened solution. Fourth powers let a single pulled station count.
    """
    unknowns = np.concatenate([equations.station, equations.factor, equations.rate, *equations.gradient])
    unknowns = unknowns[unknowns >= 0]
    if not len(unknowns):
        return len(steps) - 1
    cofactors = equations.system.normal.cofactors(unknowns, unknowns)
    distances = [np.sum(((step.x - screening.x)[unknowns] ** 2 / cofactors) ** 2) for step in steps[1:]]
    return 1 + int(np.argmin(distances))


def _estimate(
    problem: Problem, equations: Equations, x: Floats, settings: AdjustmentSettings
) -> tuple[Estimates, tuple[Step, ...]]:
    method = "none" if settings.iterations == 0 else "mfv" if settings.surplus_errors else settings.robust
    steps = reweighting.settle(problem, method, x, at_least=settings.iterations or 0)
    if len(steps) == 1:
        return Estimates(equations, steps[0].x, assess_as_given(problem, steps[0].x, settings.alpha)), (steps[0],)
    if settings.surplus_errors:
        steps[-1] = reweighting.surplus_errors(problem, steps[-1], settings.seed)
    # Huber's weights never let go of a blunder, so they are no start for finding the outliers.
    start = reweighting.settle(problem, "danish", steps[-1].x)[-1] if method == "huber" else steps[-1]
    screening = screen(problem, start.x, settings.alpha)
    if settings.iterations is not None and not settings.surplus_errors:
        steps = steps[: settings.iterations + 1]
    elif method == "danish":
        steps = steps[: _closest_step(steps, equations, screening) + 1]
    return Estimates(equations, steps[-1].x, screening), tuple(steps)


def variance_ratios(network: Network, screening: Screening, *, fewest_dof: float = 4.0) -> Floats:
    """Return each meter's variance over that of unit weight: Σ p v² / Σ r, by Förstner's estimator."""
    rows = len(network.meter)
    kept = ~screening.set_aside[:rows]
    squares = grouping.group_sum(network.meter, (screening.weights * screening.residuals**2)[:rows] * kept)
    dof = grouping.group_sum(network.meter, screening.redundancy[:rows] * kept)
    ratios = arrays.ratio(squares, dof * screening.sigma0**2, 1.0)
    return np.where(dof >= fewest_dof, np.clip(ratios, 0.01, 100.0), 1.0)


def _solve(network: Network, choices: Choices, settings: AdjustmentSettings) -> Solution:
    """Adjust for these unknowns, again and again where the weights depend on the result."""
    progress("Forming the normal equations")
    equations = build_equations(network, choices)
    system, sigma = equations.system, equations.datum_sigma_ugal
    weights, prior = _prior_weights(network, settings.sigma_ugal)
    unit, variance = prior or _GUESSED_SIGMA_UGAL, np.ones(len(network.meter_names))
    measured = np.arange(system.rows) < len(weights)

    def weighed() -> Problem:
        return Problem(system, np.concatenate([weights / variance[network.meter], (unit / sigma) ** 2]), measured)

    x = system.start(weighed().weights)
    is_open = system.normal.open_unknowns()
    if (groups := np.append(is_open, False)[equations.factor]).any():
        if settings.scale != "auto":
            raise scale_error(network, choices, groups)
        return _solve(network, replace(choices, factor_wanted=choices.factor_wanted & ~groups), settings)
    refuse_open(network, equations, is_open)

    for _ in range(20):
        problem = weighed()
        estimates, steps = _estimate(problem, equations, x, settings)
        solution = Solution(network, settings, problem, estimates, steps, prior, variance)
        sigma0, change = estimates.screening.sigma0, 0.0
        if not sigma0 > reweighting.RESOLUTION_UGAL:
            break
        if prior is None and len(sigma):
            change, unit = abs(math.log(sigma0 / unit)), sigma0
        if settings.variance_components:
            ratios = variance_ratios(network, estimates.screening)
            change, variance = max(change, float(np.abs(np.log(ratios)).max())), variance * ratios
        if change < 0.02:
            break
    return solution


def _at_mean_scale(solution: Solution) -> Solution:
    """Solve a free network again with its reference meter held where the factors' mean is 1.

    Residuals, drift and μ0 are then in that mean scale too, and not in the reference meter's.
    """
    choices, estimates = solution.equations.choices, solution.estimates
    held = np.where(estimates.factor_is_estimated & ~choices.factor_wanted, estimates.factors, 1.0)
    again = _solve(solution.network, replace(choices, held_factors=held), solution.settings)
    return replace(again, trial_factors=solution.trial_factors)


def solve_network(network: Network, settings: AdjustmentSettings) -> Solution:
    """Adjust a network, or raise an error that names what the data cannot determine."""
    if not len(network.observations):
        raise NetadjError("there is nothing to adjust: every observation is skipped, or no run has two stations.")
    solution = _solve(network, choose_unknowns(network, settings), settings)
    choices, estimates = solution.equations.choices, solution.estimates
    sigma = estimates.sigma(solution.equations.factor)
    if not solution.problem.system.settled:
        sigma[choices.factor_wanted] = np.inf
    if settings.scale == "auto":
        determined = sigma <= AUTO_SCALE_SIGMA
        if (determined != choices.factor_wanted).any():
            trial = 1 + estimates.value(solution.equations.factor), sigma
            solution = _solve(network, replace(choices, factor_wanted=determined), settings)
            solution = replace(solution, trial_factors=trial)
    elif (undetermined := sigma > UNDETERMINED_SCALE_SIGMA).any():
        raise scale_error(network, choices, undetermined)
    if settings.datum == "free" and solution.equations.choices.factor_wanted.any():
        solution = _at_mean_scale(solution)
    if not np.isfinite(solution.estimates.x).all():
        raise NetadjError("the adjustment has no finite solution. Look for values in the wrong unit.")
    return solution
