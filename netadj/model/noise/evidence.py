"""Whether a well-observed network shows a walk, biases or linked rates at all, from its classical adjustment.

A part's score statistic is T = ‖Zᵀ W v‖², where Z has the part's effect on the observations. It is compared with what
simulated independent noise leaves. That costs a few solutions, so a part that the data do not support costs no more.
"""

from __future__ import annotations

import math

import numpy as np

from netadj.core import arrays, clock, grouping
from netadj.core.arrays import NONE, Floats, Ints
from netadj.model.independent import variance_ratios
from netadj.model.network import Network
from netadj.model.solution import Solution
from netadj.model.specification import NoiseParts
from netadj.model.terms.meters.bias import cells_of, meters_meet
from netadj.model.terms.runs.drift import Drift
from netadj.model.terms.stations.gravity import Gravity
from netadj.solver.estimators import GAUSSIAN_MEDIAN_DEVIATION
from netadj.solver.screening import Screening
from netadj.solver.system import System

_DRAWS = 4
_LIMIT, _LIMIT_OF_ONE_METER = 2.5, 4.0
_MANY_OUTLIERS = 0.2
_CROWDED, _SHORT_RUN = 0.01, 8
_WORTHWHILE_GAIN = 0.03


def _stands_out(statistic: Floats, squares: Floats, meter: Ints) -> bool:
    """Compare T over Σ w v², in the first row and in the simulated ones, over clusters that each have one meter."""
    simulated, simulated_squares = (grouping.group_sum(meter, own[1:].sum(axis=0)) for own in (statistic, squares))
    usual = arrays.ratio(simulated, simulated_squares, 0.0)
    excess = statistic - usual[meter] * squares
    found = grouping.group_sum(meter, excess[0])
    variance = grouping.group_sum(meter, np.mean(excess[1:] ** 2, axis=0)) * (1 + 1 / _DRAWS)
    alone = arrays.ratio(found, np.sqrt(variance), 0.0)
    return bool(found.sum() > _LIMIT * math.sqrt(variance.sum()) or alone.max() > _LIMIT_OF_ONE_METER)


def _rates_would_help(solution: Solution) -> bool:
    """Tell whether tying each rate to its neighbour would lower the variance of g by a share that matters."""
    network, drift, system = solution.network, solution.equations.term(Drift), solution.weighted.system
    if not drift.unknowns:
        return False
    runs = np.flatnonzero(drift.unknowns[0] != NONE)
    meter = network.meter[network.run_rows[runs]]
    order = np.lexsort((drift.centre[runs], meter))
    rate, meter = drift.unknowns[0][runs[order]], meter[order]
    change = np.where(grouping.changes(meter), np.nan, np.diff(solution.screening.x[rate], prepend=0.0))
    meter = grouping.encode(meter)[0]
    scatter = grouping.group_median(meter, np.abs(change))[meter] / GAUSSIAN_MEDIAN_DEVIATION / math.sqrt(2)
    cofactors = np.fmax(
        np.nan_to_num(scatter / solution.screening.sigma0, nan=1e9) ** 2, system.normal.cofactors(rate, rate)
    )
    # Differences between stations far apart in their numbering stand for all that is asked of g.
    stations = solution.equations.term(Gravity).unknown
    stations, gain, total = stations[stations != NONE], 0.0, 0.0
    for signs in np.random.default_rng(0).choice([-1.0, 1.0], (2, len(stations))):
        right = np.zeros(system.size)
        right[stations] = signs
        response = system.normal.solve(right)
        gain, total = gain + float(response[rate] ** 2 @ (1 / cofactors)), total + float(right @ response)
    return gain > _WORTHWHILE_GAIN * total


def shows_bias(network: Network, system: System, screening: Screening) -> bool:
    """Test for biases in a solution whose weights already allow for the walk, which can pass for them."""
    rows, cell, root = network.in_time_order, cells_of(network), np.sqrt(screening.weights)
    generator, residuals = np.random.default_rng(0), [screening.residuals]
    for _ in range(_DRAWS):
        noise = generator.standard_normal(system.rows) * screening.sigma0 / root
        residuals.append(system.unexplained(noise, screening.weights))
    units = [(v * root * ~screening.set_aside)[rows] for v in residuals]
    pulls = np.array([grouping.group_sum(cell, unit * root[rows]) for unit in units])
    squares = np.array([grouping.group_sum(cell, unit**2) for unit in units])
    return _stands_out(pulls**2, squares, network.meter[rows][grouping.first_rows(cell)])


def supported_parts(solution: Solution) -> NoiseParts:
    """Return the parts of the noise model that a classical solution calls for."""
    network, screening, system = solution.network, solution.screening, solution.weighted.system
    rows = network.in_time_order
    run, meter, cell = network.run[rows], network.meter[rows], cells_of(network)
    if np.nanmax(grouping.group_mean(meter, screening.set_aside[rows])) > _MANY_OUTLIERS:
        return NoiseParts(walk=True, rates=True, bias=meters_meet(network))
    own_error = screening.sigma0 * np.sqrt(variance_ratios(network, screening))[network.meter]
    error = np.append(own_error, np.full(system.rows - len(own_error), screening.sigma0))
    error /= np.sqrt(solution.weighted.weights)
    generator, residuals = np.random.default_rng(0), [screening.residuals]
    order = np.concatenate([rows, np.flatnonzero(network.is_tie), np.arange(len(own_error), system.rows)])
    for _ in range(_DRAWS):
        noise = np.empty(system.rows)
        noise[order] = generator.standard_normal(system.rows)
        residuals.append(system.unexplained(noise * error, screening.weights))
    unit = np.array([(v / error * ~screening.set_aside)[rows] for v in residuals])
    pull = unit * np.sqrt(solution.weighted.weights[rows])

    def sums(cluster: Ints, values: Floats) -> Floats:
        return np.array([grouping.group_sum(cluster, own) for own in values])

    # A step moves all the later setups of its run; the pulls of a whole run sum to zero, so the earlier ones serve.
    before = np.cumsum(pull, axis=1) - pull
    before -= before[:, grouping.first_rows(run)[run]]
    hours = clock.pauses(network.time[rows]) / clock.HOUR
    walk = _stands_out(sums(run, before**2 * hours), sums(run, unit**2), meter[grouping.first_rows(run)])
    bias = meters_meet(network) and _stands_out(
        sums(cell, pull) ** 2, sums(cell, unit**2), meter[grouping.first_rows(cell)]
    )
    # Where a short run often has two blunders, only its rate tells them from drift.
    crowded = screening.set_aside[rows].mean() > _CROWDED and np.median(np.bincount(run)) < _SHORT_RUN
    return NoiseParts(walk=walk, rates=bool(walk or crowded or _rates_would_help(solution)), bias=bias)
