"""The one reweighting loop, for the Danish method, the most frequent value and Huber's estimator."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netadj.core.arrays import Bools, Floats
from netadj.messages import progress
from netadj.solver import estimators
from netadj.solver.system import System

# Residuals below this are rounding, not noise: nothing is reweighted or tested against a smaller scale.
RESOLUTION_UGAL = 0.05
SMALLEST_FACTOR = 1e-12
MOST_STEPS = 60


@dataclass(frozen=True)
class Problem:
    """A system with its original weights. Only the ``measured`` rows are reweighted; datum rows are not."""

    system: System
    weights: Floats
    measured: Bools

    @property
    def dof(self) -> int:
        return self.system.rows - self.system.size


@dataclass(frozen=True)
class Step:
    """One solution of the loop, with the factors on the original weights that gave it."""

    x: Floats
    factors: Floats
    mu0: float


def _step(problem: Problem, factors: Floats, x: Floats) -> tuple[Step, Floats]:
    x, v = problem.system.solve(problem.weights * factors, x)
    unit = v * np.sqrt(problem.weights)
    mu0 = math.sqrt(float(factors @ unit**2) / problem.dof) if problem.dof else math.nan
    return Step(x, factors, mu0), unit


def _typical(unit: Floats, problem: Problem) -> Floats:
    """Return the residuals without the exact zeros of unchecked observations, which would shrink a scale."""
    sizes = np.abs(unit[problem.measured])
    checked: Floats = sizes[sizes > 1e-4]
    return checked


def reweight(problem: Problem, method: str, x: Floats) -> Iterator[Step]:
    """Yield least squares, then one reweighting after another, for as long as the caller goes on."""
    step, unit = _step(problem, np.ones(problem.system.rows), x)
    yield step
    while problem.dof and method != "none":
        residuals = unit[problem.measured]
        factors = np.ones(len(unit))
        if method == "danish":
            factors[problem.measured] = estimators.danish_weights(residuals, max(step.mu0, RESOLUTION_UGAL))
        elif method == "mfv":
            scale = estimators.dihesion(_typical(unit, problem))
            factors[problem.measured] = estimators.mfv_weights(residuals, max(scale, RESOLUTION_UGAL))
        else:
            scale = estimators.huber_scale(residuals, problem.dof)
            factors[problem.measured] = estimators.huber_weights(residuals, max(scale, RESOLUTION_UGAL))
        step, unit = _step(problem, np.maximum(factors, SMALLEST_FACTOR), step.x)
        yield step


def settle(problem: Problem, method: str, x: Floats, *, at_least: int = 0) -> list[Step]:
    """Reweight until μ0 stops changing much, and at least so many times."""
    tolerance = 0.025 if method == "danish" else 0.001
    steps: list[Step] = []
    for step in reweight(problem, method, x):
        steps.append(step)
        progress(f"Reweighting, step {len(steps)}")
        if len(steps) > max(at_least, 2):
            before = steps[-2].mu0
            if abs(before - step.mu0) <= tolerance * before or step.mu0 < 1e-3 or len(steps) > MOST_STEPS:
                break
    return steps


def surplus_errors(problem: Problem, settled: Step, seed: int) -> Step:
    """Apply Steiner's surplus-error method: the median of 9 medians of 5 solutions with noise added.

    The noise is Gaussian, with the dihesion of the settled residuals as its standard deviation.
    """
    system, root = problem.system, np.sqrt(problem.weights)
    scale = estimators.dihesion(_typical(system.residuals(settled.x) * root, problem))
    generator, known = np.random.default_rng(seed), system.known
    solutions = np.empty((9, 5, system.size))
    try:
        for index in np.ndindex(9, 5):
            system.known = known + problem.measured * generator.normal(0, scale, system.rows) / root
            solutions[index] = settle(problem, "mfv", settled.x)[-1].x
    finally:
        system.known = known
    x = np.median(np.median(solutions, axis=1), axis=0)
    mu0 = math.sqrt(float(settled.factors @ (system.residuals(x) * root) ** 2) / problem.dof)
    return Step(x, settled.factors, mu0)
