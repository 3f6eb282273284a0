"""The tables of an adjusted network: stations, instruments, residuals, runs, tares and periodic errors."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
import pandas as pd

from netadj.core import arrays, frames, grouping
from netadj.core.arrays import Array, Bools, Floats
from netadj.core.instrument import Instrument
from netadj.core.units import UGAL_PER_MGAL
from netadj.model.solution import Solution
from netadj.solver.estimators import critical_value


def t_test(name: str, value: Floats, sigma: Floats, solution: Solution) -> dict[str, Array]:
    """Return value / sigma, and whether it differs from zero at the level alpha."""
    statistic = arrays.ratio(value, sigma)
    limit = critical_value(solution.settings.alpha, dof=solution.screening.dof)
    return {f"{name}_t": statistic, f"{name}_significant": np.abs(statistic) > limit}


def unchecked_stations(solution: Solution) -> Bools:
    """Mark the stations that reach the datum only through an observation that nothing checks."""
    network = solution.network
    checked = solution.screening.redundancy[: len(network.station)] > 0
    if checked.all():
        return np.zeros(len(network.station_names), dtype=bool)
    parts = network.parts(checked)
    return network.floating(parts) if len(network.datum) else parts != np.bincount(parts).argmax()


def stations_table(solution: Solution, places: pd.DataFrame) -> pd.DataFrame:
    """Return g and its error. ``places`` has a row for each station, in the network's order."""
    network, estimates, equations = solution.network, solution.estimates, solution.equations
    v = solution.residuals[: len(network.station)]
    ends = network.ends
    columns = {
        "station": network.station_names,
        "g_mgal": equations.origin_mgal + estimates.g_ugal / UGAL_PER_MGAL,
        "sigma_ugal": estimates.g_sigma_ugal,
        **frames.columns_of(places, ("name", "lat_deg", "lon_deg", "height_m")),
        "fixed": network.datum_row >= 0,
        "given_mgal": network.given("g_mgal"),
        "observations": np.bincount(ends),
        "error_circle_ugal": np.sqrt(grouping.group_mean(ends, np.concatenate([v, v[network.is_tie]]) ** 2)),
        "unchecked": unchecked_stations(solution),
    }
    if network.epoch is not None:
        columns["time"] = np.full(len(network.station_names), network.epoch)
        columns["rate_ugal_per_year"] = equations.known_rate + estimates.value(equations.rate)
        columns["rate_sigma_ugal_per_year"] = estimates.sigma(equations.rate)
    return frames.table(columns)


def instruments_table(solution: Solution) -> pd.DataFrame:
    """Return a row for each meter, or meter and year. ``scale`` includes the catalogue's factor."""
    network, estimates, screening = solution.network, solution.estimates, solution.screening
    group = solution.equations.choices.factor_group
    heads, rows = grouping.first_rows(group), len(group)
    squares, good = solution.residuals[:rows] ** 2, ~screening.outlier[:rows]
    catalog = grouping.group_mean(group, frames.floats(network.observations, "catalog_scale", 1.0))
    columns: dict[str, Array] = {"instrument": network.meter_names[network.meter[heads]]}
    if solution.settings.scale == "instrument-year":
        columns["year"] = network.year[heads]
    columns |= {
        "scale": catalog * estimates.factors,
        "scale_sigma": catalog * estimates.factor_sigma,
        "observations": np.bincount(group),
        "rms_ugal": np.sqrt(grouping.group_mean(group, squares)),
        "estimated": estimates.factor_is_estimated,
        "catalog_scale": catalog,
        **t_test("scale", estimates.factors - 1, estimates.factor_sigma, solution),
        "outliers": np.bincount(group[~good], minlength=len(heads)),
        "rms_without_outliers_ugal": np.sqrt(grouping.group_mean(group, squares, good * 1.0)),
    }
    if solution.settings.variance_components:
        columns["sigma0_ugal"] = screening.sigma0 * np.sqrt(solution.meter_variance[network.meter[heads]])
    return frames.table(columns)


def _fitted_drift_ugal(solution: Solution) -> Floats:
    """Return the drift and the tares at each setup, from its run's mean time."""
    network, runs, value = solution.network, solution.equations.runs, solution.estimates.value
    drift = value(runs.level)
    for power, unknowns in enumerate(runs.drift, start=1):
        drift += arrays.pick(value(unknowns), network.run, 0.0) * runs.hours**power
    return np.where(network.is_tie, np.nan, drift)


def residuals_table(solution: Solution, kind: str) -> pd.DataFrame:
    """Return a row for each observation in input order, and then one for each weighted datum station."""
    network, screening, frame = solution.network, solution.screening, solution.network.observations
    names = ["from", "to", "station", "instrument", "time", "dg_mgal", "reduced_mgal", "run", "setup", "readings"]
    observed = {"kind": np.array([kind, "tie"], dtype=object)[network.is_tie * 1], **frames.columns_of(frame, names)}
    sources = [frames.columns_of(frame, ("file", "line"))]
    if not network.is_tie.all():
        observed["drift_ugal"] = _fitted_drift_ugal(solution)
    parts = [observed]
    if len(stations := solution.equations.datum_stations):
        given = frames.take(network.datum, network.datum_row[stations])
        parts.append({"kind": arrays.repeated("datum", len(given)), **frames.columns_of(given, ("station", "g_mgal"))})
        sources.append(frames.columns_of(given, ("file", "line")))
    return frames.with_columns(
        frames.stacked(parts),
        residual_ugal=solution.residuals,
        weight=solution.steps[-1].factors,
        redundancy=screening.redundancy,
        outlier=screening.outlier,
        standardised_residual=screening.standardised,
        detectable_ugal=screening.detectable_ugal,
        prior_weight=solution.problem.weights,
        **frames.columns_of(frames.stacked(sources)),
    )


def runs_table(solution: Solution) -> pd.DataFrame:
    """Return each run's drift, as the change of the reading per hour at the run's mean time."""
    network, estimates, runs = solution.network, solution.estimates, solution.equations.runs
    rows, heads = network.in_time_order, frames.take(network.observations, network.run_rows)
    run = network.run[rows]
    count = np.bincount(run)
    columns = {
        **frames.columns_of(heads, ("instrument", "run")),
        "start": network.time[network.run_rows],
        "end": network.time[rows[np.cumsum(count) - 1]],
        "observations": count,
        "drift_degree": sum((unknowns >= 0 for unknowns in runs.drift), np.zeros(len(count), dtype=np.int64)),
        "rms_ugal": np.sqrt(grouping.group_mean(run, solution.residuals[rows] ** 2)),
        "outliers": grouping.group_sum(run, solution.screening.outlier[rows]).astype(np.int64),
    }
    for power, unknowns in enumerate(runs.drift, start=1):
        name, unit = ("drift", "ugal_per_h") if power == 1 else (f"drift{power}", f"ugal_per_h{power}")
        value, sigma = np.where(unknowns >= 0, estimates.value(unknowns), np.nan), estimates.sigma(unknowns)
        columns |= {f"{name}_{unit}": value, f"{name}_sigma_{unit}": sigma, **t_test(name, value, sigma, solution)}
    return frames.table(columns | frames.columns_of(heads, ("file", "line")))


def tares_table(solution: Solution) -> pd.DataFrame:
    """Return the jump of the reading at each marked tare."""
    estimates, runs = solution.estimates, solution.equations.runs
    after, before = runs.level_after, runs.level_before
    jump = estimates.value(after) - estimates.value(before)
    variance = estimates.covariance(after, after) + estimates.covariance(before, before)
    sigma = np.sqrt(np.maximum(variance - 2 * estimates.covariance(after, before), 0.0))
    heads = frames.take(solution.network.observations, runs.tare_rows)
    return frames.table(
        frames.columns_of(heads, ("instrument", "run", "station", "time"))
        | {"tare_ugal": jump, "tare_sigma_ugal": sigma, **t_test("tare", jump, sigma, solution)}
        | frames.columns_of(heads, ("file", "line"))
    )


def periodic_table(solution: Solution, applied: Mapping[str, Instrument]) -> pd.DataFrame:
    """Return the periodic errors in the catalogue's form, with what the reduction ``applied`` included."""
    estimates, equations, parts = solution.estimates, solution.equations, []
    for (period, wanted), pair in zip(equations.choices.periods, equations.periodic, strict=True):
        names, sine, cosine = solution.network.meter_names[wanted], pair[0][wanted], pair[1][wanted]
        total = estimates.value(sine) + 1j * estimates.value(cosine)
        for index, name in enumerate(names):
            known = (term for term in applied.get(name, Instrument(name)).periodic if term.period == period)
            total[index] += sum(term.amplitude_ugal * np.exp(1j * np.radians(term.phase_deg)) for term in known)
        ss, cc, sc = (estimates.covariance(*two) for two in ((sine, sine), (cosine, cosine), (sine, cosine)))
        x, y = np.cos(np.angle(total)), np.sin(np.angle(total))
        along = x * x * ss + y * y * cc + 2 * x * y * sc
        parts.append(
            {
                "instrument": names,
                "period": np.full(len(names), period),
                "amplitude_ugal": np.abs(total),
                "phase_deg": np.degrees(np.angle(total)) % 360,
                "amplitude_sigma_ugal": np.sqrt(along),
                "phase_sigma_deg": np.degrees(arrays.ratio(np.sqrt(np.maximum(ss + cc - along, 0.0)), np.abs(total))),
            }
        )
    return frames.stacked(parts)
