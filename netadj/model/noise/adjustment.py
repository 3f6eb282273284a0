"""The adjustment of setups from real meters.

    k · reading + v = g + offset(run) + rate(run) · t + walk(t) + bias(meter, station) + tares

The classical adjustment comes first. Where it has many degrees of freedom, it says which parts the data call for.
Where it has few, no part can be ruled out that way: all are estimated, and then weighed against their absence.
"""

from __future__ import annotations

import math
from dataclasses import replace
from itertools import islice

import numpy as np

from netadj.model.assembly import Assembly
from netadj.model.independent import solve_independent
from netadj.model.noise.estimation import error_dof, sway
from netadj.model.noise.evidence import shows_bias, supported_parts
from netadj.model.noise.learning import Learner
from netadj.model.noise.state import Events, MeterNoise, Part
from netadj.model.solution import Solution
from netadj.model.specification import NoiseParts, Specification
from netadj.model.terms.bias import meters_meet
from netadj.model.terms.drift import OpenDriftError
from netadj.model.terms.gravity import Gravity
from netadj.model.terms.scale import UNDETERMINED_SCALE_SIGMA, Scale
from netadj.solver import reweighting
from netadj.solver.estimates import Estimates
from netadj.solver.estimators import critical_value
from netadj.solver.fitting import method_of
from netadj.solver.reweighting import RESOLUTION_UGAL, ROUNDING_UGAL, Step
from netadj.solver.screening import Screening

_WELL_OBSERVED_DOF = 120
_MANY_SETUPS = 30_000
_GUESSED_SIGMA_UGAL = 10.0
# The odds of each part before the data are seen: most real meters wander, and two disagree about as often as not.
_PRIOR_ODDS = {Part.BIAS: 0.5, Part.WALK: 3.0}
_EXACT_DOF = 500
_HEAVY_TAILS = 1.645


def _without(learner: Learner, part: Part) -> Learner:
    """Return the model without the walk or the biases, with its other variances estimated anew."""
    noise, variances = learner.noise, learner.noise.variances.copy()
    if part == Part.WALK:
        tares = tuple(row for finding in noise.events.of_kind("tare") for row in finding.rows)
        parts, variances[Part.SETUP] = (
            replace(noise.parts, walk=False, tares=tares),
            learner.rows.setup_variance(variances),
        )
    else:
        parts = replace(noise.parts, bias=False)
    variances[part] = 0.0
    simpler = Learner(learner.specification, replace(noise, parts=parts, variances=variances))
    simpler.assess()
    simpler.estimate_variances()
    return simpler


def _pruned(learner: Learner) -> Learner:
    """Drop the biases, and then the walk, where the posterior odds are against them."""
    dropped = False
    for part, odds in _PRIOR_ODDS.items():
        if not learner.rows.estimated[part].any() or not learner.screening.dof > 0.5:
            continue
        # A variance that is several of its own errors above zero needs no trial.
        evidence = learner.likelihood.log_ratio_sigma(part) ** -2
        if evidence < 16:
            simpler = _without(learner, part)
            evidence = simpler.deviance() - learner.deviance()
            if evidence / 2 + learner.likelihood.log_occam_factor(part) + math.log(odds) < 0:
                learner, dropped = simpler, True
                continue
        if part == Part.BIAS:
            learner.noise = replace(learner.noise, bias_evidence=evidence)
    if dropped:
        learner.learn()
    return learner


def _first_guess(specification: Specification, parts: NoiseParts, sigma_ugal: float) -> MeterNoise:
    network = specification.network
    variances = np.full((len(Part), len(network.meter_names)), sigma_ugal**2)
    variances[Part.WALK] *= parts.walk
    return MeterNoise(parts, variances, Events.none(len(network.run)))


def _learn_all(specification: Specification, parts: NoiseParts, sigma_ugal: float) -> Learner:
    """Estimate these parts. The datum is loosened meanwhile: its errors are no meter's walk, tare or bias."""
    shared = np.bincount(specification.parts[specification.network.in_datum]).max(initial=0) > 1
    parts = replace(parts, loose_datum=bool(shared) and specification.settings.datum != "free")
    parts = replace(parts, bounded_factors=bool(specification.factors.wanted.any()))
    learner = Learner(specification, _first_guess(specification, parts, sigma_ugal))
    learner.start()
    learner.learn()
    # A factor that owes more to its bound than to the data is not determined.
    scale, normal = learner.rows.assembly.equations.term(Scale), learner.rows.system.normal
    if (
        groups := learner.unit**2 * normal.cofactors(scale.unknown, scale.unknown) > UNDETERMINED_SCALE_SIGMA**2 / 2
    ).any():
        raise scale.error(groups)
    return _pruned(learner)


def _learn_from(classical: Solution, parts: NoiseParts) -> Learner:
    """Go on from the classical solution of meters that neither wander nor disagree."""
    specification, screening = classical.equations.specification, classical.screening
    noise, count = _first_guess(specification, parts, screening.sigma0), len(classical.network.run)
    own_doubt = (np.abs(screening.residuals) * screening.set_aside)[:count]
    noise.events.doubt[np.where(classical.network.is_tie, Part.TIE, Part.SETUP), np.arange(count)] = own_doubt
    noise.events.named[:] = own_doubt > 0
    noise = replace(noise, history=classical.steps)
    if parts.rates:
        learner = Learner(specification, noise)
        learner.assess()
    else:
        learner = Learner(specification, noise, (Assembly(classical.equations, classical.weighted.system), screening.x))
        learner.weighted, learner.screening = classical.weighted, screening
    learner.estimate_variances()
    learner.learn()
    return learner


def _has_heavy_tails(learner: Learner) -> bool:
    """Test the kurtosis of what is left, whose error for Gaussian noise is √(24 / n)."""
    screening = learner.screening
    tests = screening.standardised[learner.rows.fallible & ~screening.set_aside & (screening.redundancy > 0.05)]
    if len(tests) < 50:
        return False
    kurtosis = float(np.mean(tests**4) / np.mean(tests**2) ** 2)
    return kurtosis - 3 > _HEAVY_TAILS * math.sqrt(24 / min(len(tests), 2 * screening.dof))


def _reweighted(learner: Learner) -> tuple[Step, ...]:
    """Return the reweighting, which ends with the events set aside and all else at its full weight.

    The settings may ask for further steps from there. Heavy tails get one more Danish step, which Gaussian noise
    would only pay for.
    """
    weighted, screening, settings = learner.weighted, learner.screening, learner.specification.settings
    factors, method = screening.weights / weighted.weights, method_of(settings)
    mu0 = math.sqrt(float(screening.weights @ screening.residuals**2) / weighted.dof) if weighted.dof else math.nan
    steps, further = [Step(screening.x, np.ones(len(factors)), mu0)], settings.iterations
    if method == "danish" and further is None:
        further = int(_has_heavy_tails(learner))
    if method != "none" and further != 0:
        without_events = replace(weighted, weights=screening.weights)
        with weighted.system.normal.kept():
            if further is None or settings.surplus_errors:
                steps = reweighting.settle(without_events, method, screening.x)
            else:
                steps = list(islice(reweighting.reweight(without_events, method, screening.x), further + 1))
            if settings.surplus_errors:
                steps[-1] = reweighting.surplus_errors(without_events, steps[-1], settings.seed)
    history = learner.noise.history if settings.iterations is None and method != "none" else ()
    return (*history, *(replace(step, factors=step.factors * factors) for step in steps))


def _level(screening: Screening) -> float:
    """Return the error of unit weight. A row that is only partly set aside counts with what it still misfits."""
    excess = screening.weights * screening.residuals**2 - screening.sigma0**2 * screening.redundancy
    partly = float(np.maximum(excess - screening.sigma0**2, 0.0) @ screening.set_aside) / max(screening.dof, 1.0)
    return max(math.sqrt(screening.sigma0**2 + partly), ROUNDING_UGAL)


def _learnt(learner: Learner) -> MeterNoise:
    """Return the noise at the level of the residuals, with NaN for the variances that the model lacks."""
    noise, dof = learner.noise, learner.screening.dof
    if 0.5 < dof < _EXACT_DOF:
        dof, own = error_dof(learner.likelihood, learner.screening), np.flatnonzero(learner.rows.estimated)
        covariance = np.zeros((noise.variances.size, noise.variances.size))
        covariance[np.ix_(own, own)] = learner.likelihood.covariance
        noise = replace(noise, covariance=covariance)
    level = _level(learner.screening) / learner.unit if dof > 0.5 else 1.0
    variances = np.where(learner.rows.estimated, noise.variances * level**2, np.nan)
    parts = replace(noise.parts, loose_datum=False, bounded_factors=False)
    return replace(noise, parts=parts, variances=variances, dof=dof, loose_datum=noise.parts.loose_datum)


def _solution(specification: Specification, noise: MeterNoise, learner: Learner | None = None) -> Solution:
    """Solve in the datum that was asked for; a learner that has done so already is kept.

    The variances are themselves estimates, so the errors are widened until ±1.96 σ is Student's interval.
    """
    if learner is None or learner.noise.parts != noise.parts:
        if learner:
            learner.rows.system.normal.release()
        learner = Learner(specification, replace(noise, variances=np.nan_to_num(noise.variances)))
        learner.assess()
    rows, widening = learner.rows, critical_value(0.05, dof=max(noise.dof, 1.0)) / critical_value(0.05)
    sigma0 = _level(learner.screening) * widening
    if rows.given.any() and abs(sigma0 / learner.unit - 1) > 1e-3:
        learner.assess(given_unit=sigma0)
    listed = rows.count + len(rows.assembly.equations.term(Gravity).weighted)
    outlier = learner.screening.outlier & (np.arange(rows.system.rows) < listed)
    if learner.robust:
        outlier[: rows.count] = noise.events.named
    moves = () if noise.covariance is None else sway(rows, learner.screening, noise.covariance)
    steps, screening = _reweighted(learner), replace(learner.screening, outlier=outlier)
    estimates = Estimates(rows.system, steps[-1].x, screening, sigma0, rows.settings.alpha, noise.dof, widening, moves)
    meter_variance = rows.setup_variance(learner.noise.variances) / learner.unit**2
    equations = rows.assembly.equations
    return Solution(equations, learner.weighted, estimates, steps, rows.prior_sigma_ugal, meter_variance, noise)


def solve_real_meters(specification: Specification, known: MeterNoise | None = None) -> Solution:
    """Adjust setups with each meter's own noise; ``known`` is that of a model that differs too little to matter."""
    if known:
        return _solution(specification, known)
    every = NoiseParts(walk=True, rates=True, bias=meters_meet(specification.network))
    plain = replace(specification.settings, variance_components=False, surplus_errors=False, iterations=None)
    plain = replace(plain, robust="none" if method_of(specification.settings) == "none" else "danish")
    try:
        classical = solve_independent(replace(specification, settings=plain))
    except OpenDriftError:
        # A run may borrow its rate from the meter's other runs, if those show how much the rates differ.
        learner = _learn_all(specification, every, _GUESSED_SIGMA_UGAL)
        if learner.screening.redundancy[np.isin(learner.rows.part, (Part.RATE_SCATTER, Part.RATE_WALK))].sum() < 0.05:
            raise
        return _solution(specification, _learnt(learner), learner)
    sigma0, is_exact = classical.screening.sigma0, classical.screening.sigma0 <= RESOLUTION_UGAL
    if math.isnan(sigma0) or (is_exact and not classical.screening.set_aside.any()):
        return classical if plain == specification.settings else solve_independent(specification)
    # The same equations serve the estimator that was asked for.
    classical.equations.specification = specification
    parts = supported_parts(classical) if classical.screening.dof >= _WELL_OBSERVED_DOF and not is_exact else every
    if parts.walk or parts.bias or parts.rates:
        classical.weighted.system.normal.release()
    if parts.walk and parts.bias and len(specification.network.run) > _MANY_SETUPS:
        # Biases make a large factor ten times larger, so they must show beside the walk before they are tried.
        learner = _learn_all(specification, replace(parts, bias=False), max(sigma0, ROUNDING_UGAL))
        if not shows_bias(specification.network, learner.rows.system, learner.screening):
            return _solution(specification, _learnt(learner), learner)
        learner.rows.system.normal.release()
    if parts.walk or parts.bias:
        learner = _learn_all(specification, parts, max(sigma0, ROUNDING_UGAL))
    else:
        learner = _learn_from(classical, parts)
    return _solution(specification, _learnt(learner), learner)
