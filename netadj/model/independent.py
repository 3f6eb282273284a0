"""The classical adjustment, of independent observations whose weights are given or estimated for each meter."""

from __future__ import annotations

import math

import numpy as np

from netadj.core import arrays, frames, grouping
from netadj.core.arrays import Floats
from netadj.model.assembly import assemble
from netadj.model.network import Network
from netadj.model.solution import Solution
from netadj.model.specification import Specification
from netadj.model.terms.gravity import DATUM
from netadj.solver.estimates import Estimates
from netadj.solver.fitting import fit
from netadj.solver.reweighting import RESOLUTION_UGAL, WeightedSystem
from netadj.solver.screening import Screening

# Only the first guess of the unit-weight error, where datum sigmas must be weighed against unweighted ties.
_GUESSED_SIGMA_UGAL = 10.0


def given_weights(network: Network, default_sigma: float | None) -> tuple[Floats, float | None]:
    """Return the original weights (σ_unit / σ)², and the a priori error σ_unit if there is one."""
    sigma = frames.floats(network.observations, "sigma_ugal")
    given = sigma > 0
    unit = default_sigma or (float(np.median(sigma[given])) if given.any() else None)
    weights = np.ones(len(sigma))
    if unit:
        weights[given] = (unit / sigma[given]) ** 2
    return weights, unit


def variance_ratios(network: Network, screening: Screening, *, fewest_dof: float = 4.0) -> Floats:
    """Return each meter's variance over that of unit weight: Σ p v² / Σ r, by Förstner's (1979) estimator."""
    rows = len(network.meter)
    kept = ~screening.set_aside[:rows]
    squares = grouping.group_sum(network.meter, (screening.weights * screening.residuals**2)[:rows] * kept)
    dof = grouping.group_sum(network.meter, screening.redundancy[:rows] * kept)
    ratios = arrays.ratio(squares, dof * screening.sigma0**2, 1.0)
    return np.where(dof >= fewest_dof, np.clip(ratios, 0.01, 100.0), 1.0)


def solve_independent(specification: Specification) -> Solution:
    """Adjust, again and again where the weights depend on the result."""
    network, settings, assembly = specification.network, specification.settings, assemble(specification)
    system, sigma = assembly.system, assembly.equations.priors[DATUM].sigma
    weights, prior = given_weights(network, settings.sigma_ugal)
    unit, variance = prior or _GUESSED_SIGMA_UGAL, np.ones(len(network.meter_names))
    fallible = np.arange(system.rows) < len(weights)

    def weighed() -> WeightedSystem:
        return WeightedSystem(system, np.append(weights / variance[network.meter], (unit / sigma) ** 2), fallible)

    x = assembly.start(weighed().weights)
    for _ in range(20):
        found = fit(weighed(), x, settings)
        sigma0, change = found.screening.sigma0, 0.0
        estimates = Estimates(system, found.steps[-1].x, found.screening, sigma0, settings.alpha)
        solution = Solution(assembly.equations, found.weighted, estimates, found.steps, prior, variance)
        if not sigma0 > RESOLUTION_UGAL:
            break
        if prior is None and len(sigma):
            change, unit = abs(math.log(sigma0 / unit)), sigma0
        if settings.variance_components:
            ratios = variance_ratios(network, found.screening)
            change, variance = max(change, float(np.abs(np.log(ratios)).max())), variance * ratios
        if change < 0.02:
            break
    return solution
