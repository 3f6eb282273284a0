"""The whole adjustment of a network, with the choice of the factors that it can determine."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from netadj.core import grouping
from netadj.core.arrays import Bools
from netadj.messages import NetadjError
from netadj.model.connection import require_datum
from netadj.model.independent import solve_independent
from netadj.model.network import Network
from netadj.model.solution import Solution
from netadj.model.specification import FactorChoice, Specification
from netadj.model.terms.scale import OpenScaleError, Scale
from netadj.settings import AdjustmentSettings

AUTO_SCALE_SIGMA = 2e-4
UNDETERMINED_SCALE_SIGMA = 0.05


def _factors(network: Network, settings: AdjustmentSettings) -> FactorChoice:
    """Return the factors that the settings ask for. A free network holds the one with the most observations."""
    group = network.meter
    if settings.scale == "instrument-year":
        network.require_times("--scale instrument-year")
        group = grouping.encode_rows(network.meter, network.year)
    wanted, reference = np.full(int(group.max()) + 1, settings.scale != "none"), None
    if settings.scale == "auto":
        wanted &= (network.meter_names != "") & (settings.datum == "free" or network.in_datum.sum() >= 2)
    if settings.datum == "free":
        reference = int(np.bincount(group).argmax())
        wanted[reference] = False
    return FactorChoice(group, wanted, np.ones(len(wanted)), reference)


def specify(network: Network, settings: AdjustmentSettings) -> Specification:
    """Check that a network has observations and a datum, and return the model that the settings ask for."""
    if not len(network.observations):
        raise NetadjError("there is nothing to adjust: every observation is skipped, or no run has two stations.")
    parts = network.parts()
    require_datum(network, parts, free=settings.datum == "free")
    return Specification(network, settings, parts, _factors(network, settings))


def _wanting(specification: Specification, wanted: Bools) -> Specification:
    return replace(specification, factors=replace(specification.factors, wanted=wanted))


def _solve(specification: Specification) -> Solution:
    """Adjust; with --scale auto, a factor that is left open is held."""
    try:
        return solve_independent(specification)
    except OpenScaleError as error:
        if specification.settings.scale != "auto":
            raise
        return _solve(_wanting(specification, specification.factors.wanted & ~error.groups))


def _at_mean_scale(solution: Solution) -> Solution:
    """Solve a free network again with its reference meter held where the factors' mean is 1.

    Residuals, drift and μ0 are then in that mean scale too, and not in the reference meter's.
    """
    specification, found = solution.equations.specification, solution.in_datum
    held = np.where(found.factor_is_estimated & ~specification.factors.wanted, found.factors, 1.0)
    again = _solve(replace(specification, factors=replace(specification.factors, held=held)))
    return replace(again, trial_factors=solution.trial_factors)


def solve_network(network: Network, settings: AdjustmentSettings) -> Solution:
    """Adjust a network, or raise an error that names what the data cannot determine."""
    solution = _solve(specify(network, settings))
    scale, estimates = solution.equations.term(Scale), solution.estimates
    sigma = estimates.sigma(scale.unknown)
    if not estimates.system.settled:
        sigma[scale.choice.wanted] = np.inf
    if settings.scale == "auto":
        determined = sigma <= AUTO_SCALE_SIGMA
        if (determined != scale.choice.wanted).any():
            trial = 1 + estimates.value(scale.unknown), sigma
            solution = replace(_solve(_wanting(solution.equations.specification, determined)), trial_factors=trial)
    elif (undetermined := sigma > UNDETERMINED_SCALE_SIGMA).any():
        raise scale.error(undetermined)
    if settings.datum == "free" and solution.equations.specification.factors.wanted.any():
        solution = _at_mean_scale(solution)
    if not np.isfinite(solution.estimates.x).all():
        raise NetadjError("the adjustment has no finite solution. Look for values in the wrong unit.")
    return solution
