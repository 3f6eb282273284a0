"""Ties as MGH-2000 made them: fit a run's drift from its repeats, remove it, and average the differences."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from netadj.core import arrays, clock, frames, grouping
from netadj.core.arrays import Bools, Floats, Ints, Times
from netadj.core.units import UGAL_PER_MGAL
from netadj.messages import NetadjError, listing
from netadj.solver.estimators import mfv_variance_factor

SMALLEST_TIE_SIGMA_UGAL = 0.1
_FEWEST_POOLED_DOF = 5


@dataclass(frozen=True)
class Drift:
    """The drift of each run, from its own repeats, for ``setups`` sorted by run and time.

    ``powers`` are the powers of each setup's time, and ``contrasts`` the same less their mean on its station.
    """

    setups: pd.DataFrame
    run: Ints
    weights: Floats
    start: Times
    span_hours: Floats
    powers: Floats
    contrasts: Floats
    coefficients: Floats
    cofactors: Floats
    squares: Floats
    dof: Floats
    determined: Bools

    def correction_ugal(self, run_number: Ints, time: Times) -> Floats:
        """Return what removes the drift since its run's first setup from a reading; NaN where it is unknown."""
        run = pd.Index(np.asarray(self.setups["run_number"])[grouping.changes(self.run)]).get_indexer(
            pd.Index(run_number)
        )
        known = np.flatnonzero(np.append(self.determined, False)[run])
        run, correction = run[known], np.full(len(time), np.nan)
        fraction = (time[known] - self.start[run]) / clock.HOUR / self.span_hours[run]
        correction[known] = -sum(
            values[run] * fraction**power for power, values in enumerate(self.coefficients.T, start=1)
        )
        return correction


def fit_drift(setups: pd.DataFrame) -> Drift:
    """Fit, for all runs at once, a level for each station between tares, and the drift polynomial."""
    run = grouping.encode(np.asarray(setups["run_number"]))[0]
    order = np.lexsort((frames.times(setups), run))
    setups, run = frames.take(setups, order), run[order]
    heads, time = grouping.first_rows(run), frames.times(setups)
    hours = (time - time[heads][run]) / clock.HOUR
    span = np.maximum(grouping.group_max(run, hours), 1e-6)
    degree = np.asarray(setups["drift_degree"])[heads]
    exponents = np.arange(1, max(int(degree.max(initial=0)), 1) + 1)
    wanted = exponents <= degree[:, None]
    powers = (hours / span[run])[:, None] ** exponents * wanted[run]

    sigma = frames.floats(setups, "sigma_ugal")
    weights = np.where(np.isfinite(grouping.group_sum(run, sigma))[run], sigma**-2.0, 1.0)
    level = grouping.encode_rows(run, np.asarray(setups["segment"]), frames.texts(setups, "station"))

    def contrast(values: Floats) -> Floats:
        return values - grouping.group_mean(level, values, weights)[level]

    def sums(values: Floats) -> Floats:
        totals: Floats = np.add.reduceat(values, heads) if len(heads) else values
        return totals

    contrasts = np.column_stack([contrast(column) for column in powers.T])
    observed = contrast(frames.floats(setups, "reduced_mgal")) * UGAL_PER_MGAL
    weighted, total = contrasts * weights[:, None], sums(weights)[:, None, None]
    normal = sums(weighted[:, :, None] * contrasts[:, None, :]) + total * np.eye(len(exponents)) * ~wanted[:, None, :]
    determined = np.linalg.eigvalsh(normal / total)[:, 0] > 1e-11
    cofactors = np.linalg.inv(np.where(determined[:, None, None], normal, np.eye(len(exponents))))
    coefficients = np.einsum("rij,rj->ri", cofactors, sums(weighted * observed[:, None]))
    residuals = observed - np.sum(contrasts * coefficients[run], axis=1)
    levels = np.bincount(run[grouping.first_rows(level)])
    dof = (np.bincount(run) - levels - degree) * determined
    squares = sums(weights * residuals**2)
    return Drift(
        setups, run, weights, time[heads], span, powers, contrasts, coefficients, cofactors, squares, dof, determined
    )


def undetermined_drift(drift: Drift) -> NetadjError | None:
    """Name the runs that connect stations but have too few repeats for their drift."""
    moves = grouping.group_sum(drift.run, grouping.changes(drift.run, frames.texts(drift.setups, "station"))) > 1
    heads = frames.take(drift.setups, grouping.first_rows(drift.run)[moves & ~drift.determined])
    if not len(heads):
        return None
    names = [f"'{run}' of {meter}" for run, meter in zip(heads["run"], heads["instrument"], strict=True)]
    return NetadjError(
        f"no ties can be formed from the run {listing(names, 6)}: too few of its stations are repeated to determine "
        "its drift. Lower --drift-degree, or adjust with --model setups, where other runs help.",
        *frames.place(heads, 0),
    )


def _pooled_variance(drift: Drift) -> Floats:
    """Return, for each run, the variance of unit weight over its meter's runs, without those that hold a blunder."""
    heads = frames.take(drift.setups, grouping.first_rows(drift.run))
    given = drift.weights[grouping.first_rows(drift.run)] != 1
    dof = np.maximum(drift.dof, 1)
    variance = np.where(given, 1.0, np.nan)
    for pool, fewest in (
        (grouping.encode(given)[0], 1),
        (grouping.encode_rows(given, frames.texts(heads, "instrument")), _FEWEST_POOLED_DOF),
    ):
        typical = grouping.group_median(pool, np.where(drift.dof > 0, drift.squares / special.chdtri(dof, 0.5), np.nan))
        clean = (drift.dof > 0) & (drift.squares <= np.maximum(typical[pool], 1.0) * special.chdtri(dof, 1e-4))
        total = grouping.group_sum(pool, drift.dof * clean)
        pooled = arrays.ratio(grouping.group_sum(pool, drift.squares * clean), total)
        variance = np.where(total[pool] >= fewest, pooled[pool], variance)
    return variance


def form_ties(drift: Drift, tie_error: str) -> pd.DataFrame:
    """Return a tie for each side of each run, in the direction in which it was first observed."""
    setups, run = drift.setups, drift.run
    station, names = grouping.encode(frames.texts(setups, "station"))
    follows = ~grouping.changes(run, np.asarray(setups["segment"]))
    after = np.flatnonzero(follows & grouping.changes(station) & drift.determined[run])
    before = after - 1
    sides = np.sort([station[before], station[after]], axis=0)
    tie = pd.factorize(grouping.encode_rows(run[after], *sides))[0]
    lead, count = grouping.first_rows(tie), np.bincount(tie)
    sign = np.where(station[before] == station[before[lead]][tie], 1.0, -1.0)

    def mean_difference(values: Floats) -> Floats:
        return grouping.group_mean(tie, sign * (values[after] - values[before]))

    freed = frames.floats(setups, "reduced_mgal") * UGAL_PER_MGAL - np.sum(
        drift.powers * drift.coefficients[run], axis=1
    )
    difference, own_run = mean_difference(freed), run[after[lead]]
    spread = grouping.group_sum(tie, (sign * (freed[after] - freed[before]) - difference[tie]) ** 2)

    # The cofactor of the mean: its setups, those that two differences share, and the drift's own error.
    shared = np.append(False, (tie[1:] == tie[:-1]) & (before[1:] == after[:-1]))
    cofactor = grouping.group_sum(tie, (1 + 2 * shared) / drift.weights[before] + 1 / drift.weights[after]) / count**2
    lever, overlap = (np.column_stack([mean_difference(c) for c in m.T]) for m in (drift.powers, drift.contrasts))
    cofactor += np.einsum("ti,tij,tj->t", lever, drift.cofactors[own_run], lever - 2 * overlap)
    variance = np.maximum(cofactor, 0.0) * _pooled_variance(drift)[own_run]
    if tie_error != "pooled":
        own = (count >= 3) & (drift.dof[own_run] > 0)
        sizes, size = np.unique(count[own], return_inverse=True)
        factors = [mfv_variance_factor(n) if tie_error == "mfv" else n / (n - 1) for n in sizes.tolist()]
        variance[own] = spread[own] / count[own] ** 2 * np.array(factors)[size]

    heads = frames.take(setups, before[lead])
    time = frames.times(setups)
    ties = frames.table(
        {
            "from": names[station[before[lead]]],
            "to": names[station[after[lead]]],
            "dg_mgal": difference / UGAL_PER_MGAL,
            "instrument": frames.texts(heads, "instrument"),
            "time": grouping.group_mean_time(tie, time[before] + (time[after] - time[before]) / 2),
            "sigma_ugal": np.maximum(np.sqrt(variance), SMALLEST_TIE_SIGMA_UGAL),
            "differences": count,
            "scatter_ugal": np.sqrt(arrays.ratio(spread, count - 1)),
            **frames.columns_of(heads, ("run", "catalog_scale", "file", "line")),
        }
    )
    return frames.take(ties, np.argsort(np.asarray(heads["setup"]), kind="stable"))
