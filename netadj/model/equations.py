"""The observation models: a network as a sparse system.

    ties:              k · Δg + v = g_to − g_from
    setups, readings:  k · reading + v = g + offset + drift polynomial + tares

Rates, periodic errors and vertical gradients add terms to these. All values are in µGal, with the mean datum
value taken from g and each run's mean from its readings, so that no large number meets the normal equations.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from netadj.core import arrays, clock, frames, grouping
from netadj.core.arrays import Bools, Floats, Ints, Times
from netadj.core.units import UGAL_PER_MGAL
from netadj.messages import NetadjError
from netadj.model.network import Network
from netadj.solver.system import Design, System


@dataclass(frozen=True)
class Choices:
    """What is unknown. ``factor_group`` numbers each observation's meter, or meter and year.

    ``held_factors`` are the values of the factors that are not wanted.
    """

    datum: str
    parts: Ints
    factor_group: Ints
    factor_wanted: Bools
    rate_wanted: Bools
    periods: tuple[tuple[float, Bools], ...] = ()
    held_factors: Floats | float = 1.0


@dataclass(frozen=True)
class Runs:
    """The unknowns of the runs. ``drift[power − 1]`` is per hour to that power, from the run's mean time."""

    offset: Ints
    drift: tuple[Ints, ...]
    centre: Times
    hours: Floats
    level: Ints
    tare_rows: Ints
    level_after: Ints
    level_before: Ints


@dataclass(frozen=True)
class Equations:
    """A system, and where each quantity stands among its unknowns (−1 for one that is held)."""

    system: System
    choices: Choices
    origin_mgal: float
    given_ugal: Floats
    held_ugal: Floats
    datum_stations: Ints
    datum_sigma_ugal: Floats
    station: Ints
    factor: Ints
    rate: Ints
    known_rate: Floats
    runs: Runs
    periodic: tuple[tuple[Ints, Ints], ...]
    gradient: tuple[Ints, ...]


# The sigma of a fixed station that needs a row of its own, since its value holds at another epoch.
_AS_GOOD_AS_FIXED_UGAL = 0.01


def _datum_roles(network: Network, choices: Choices, moving: Bools) -> tuple[Bools, Floats]:
    """Return the stations that are held, and the sigma of those whose value is an observation."""
    in_datum = network.datum_row >= 0
    if choices.datum == "free":
        held = np.zeros(len(in_datum), dtype=bool)
        candidates = np.flatnonzero(in_datum) if in_datum.any() else np.arange(len(held))
        held[candidates[grouping.first_rows(choices.parts[candidates])]] = True
        return held, np.full(len(held), np.nan)
    sigma = network.given("sigma_ugal") if choices.datum == "weighted" else np.where(in_datum, 0.0, np.nan)
    if (missing := in_datum & np.isnan(sigma)).any():
        station = arrays.first(missing)
        raise NetadjError(
            f"the datum station '{network.station_names[station]}' has no sigma_ugal, which a weighted datum "
            "needs. Give one (0 holds the station exactly), or use --datum fixed.",
            *frames.place(network.datum, network.datum_row[station]),
        )
    held = (sigma == 0) & ~moving
    return held, np.where(held, np.nan, np.maximum(sigma, _AS_GOOD_AS_FIXED_UGAL))


def _add_runs(design: Design, network: Network) -> Runs:
    frame, rows, run = network.observations, network.in_time_order, network.run
    count = len(network.run_rows)
    offset = design.unknowns(np.ones(count, dtype=bool), may_be_open=False)
    design.term(np.append(offset, -1)[run], 1.0)

    centre = grouping.group_mean_time(run[rows], network.time[rows])
    hours = np.zeros(len(frame))
    hours[rows] = (network.time[rows] - centre[run[rows]]) / clock.HOUR
    degree = grouping.group_max(run[rows], frames.floats(frame, "drift_degree", 0.0)[rows]).astype(np.int64)
    # A run that never leaves its station ties nothing, so it needs no more drift than it can show.
    stays = grouping.group_sum(run[rows], grouping.changes(run[rows], network.station[rows]), count) == 1
    instants = grouping.group_sum(run[rows], grouping.changes(run[rows], network.time[rows]), count)
    degree[stays] = np.minimum(degree, instants - 1)[stays]
    drift = tuple(design.unknowns(degree >= power) for power in range(1, int(degree.max(initial=0)) + 1))
    for power, unknowns in enumerate(drift, start=1):
        design.term(np.append(unknowns, -1)[run], hours**power)

    # Each stretch after a tare has a level of its own above the run's offset.
    opens = grouping.changes(run[rows], frames.floats(frame, "segment", 0.0)[rows])
    after_tare = ~grouping.changes(run[rows])[opens]
    level = design.unknowns(after_tare)
    row_level = np.full(len(frame), -1)
    row_level[rows] = level[np.cumsum(opens) - 1]
    design.term(row_level, 1.0)
    after, before = level[after_tare], level[np.flatnonzero(after_tare) - 1]
    design.link(after, before)
    return Runs(offset, drift, centre, hours, row_level, rows[opens][after_tare], after, before)


def _observed_ugal(network: Network) -> Floats:
    frame, in_run = network.observations, ~network.is_tie
    observed = frames.floats(frame, "dg_mgal")
    reading, run = frames.floats(frame, "reduced_mgal")[in_run], network.run[in_run]
    observed[in_run] = reading - grouping.group_mean(run, reading)[run]
    return observed * UGAL_PER_MGAL


def _add_periodic(design: Design, network: Network, choices: Choices) -> Iterator[tuple[Ints, Ints]]:
    dial = frames.floats(network.observations, "dial")
    for period, wanted in choices.periods:
        sine, cosine = design.unknowns(wanted), design.unknowns(wanted)
        angle = 2 * np.pi * dial / period
        design.term(sine[network.meter], -np.sin(angle))
        design.term(cosine[network.meter], -np.cos(angle))
        yield sine, cosine


def build_equations(network: Network, choices: Choices) -> Equations:
    """Write the observation equations, followed by a row for each weighted datum station."""
    names, rows = network.station_names, len(network.observations)
    known_rate = np.zeros(len(names))
    age: Floats = np.zeros(rows)
    datum_age: Floats = np.zeros(len(names))
    if network.epoch is not None:
        known_rate = np.array([network.rates_ugal_per_year.get(name, 0.0) for name in names])
        known_rate[choices.rate_wanted] = 0.0
        age = (network.time - network.epoch) / clock.YEAR
        datum_age = arrays.pick((frames.times(network.datum) - network.epoch) / clock.YEAR, network.datum_row)
        datum_age = np.nan_to_num(datum_age)
    given = network.given("g_mgal")
    origin_mgal = float(np.nanmean(given)) if np.isfinite(given).any() else 0.0
    given = (given - origin_mgal) * UGAL_PER_MGAL - known_rate * datum_age
    held, sigma = _datum_roles(network, choices, choices.rate_wanted & (datum_age != 0))
    weighted = np.flatnonzero(np.isfinite(sigma))
    held_ugal = np.where(held, np.nan_to_num(given), 0.0)

    design = Design(rows + len(weighted))
    station = design.unknowns(~held, may_be_open=False)
    rate = design.unknowns(choices.rate_wanted)
    far_end = np.concatenate([network.station, weighted])
    design.term(station[far_end], 1.0)
    design.term(np.append(station, -1)[network.origin], -1.0)
    design.term(rate[far_end], np.concatenate([age, datum_age[weighted]]))
    design.term(np.append(rate, -1)[network.origin], -age)
    runs = _add_runs(design, network)
    periodic = tuple(_add_periodic(design, network, choices))
    gradient = tuple(design.unknowns(np.ones(len(names), dtype=bool)) for _ in range(network.height_degree))
    for power, unknowns in enumerate(gradient, start=1):
        design.term(unknowns[network.station], -(frames.floats(network.observations, "sensor_height_m") ** power))
    factor = design.unknowns(choices.factor_wanted)

    def across(values: Floats) -> Floats:
        return values[network.station] - arrays.pick(values, network.origin, 0.0)

    observed = _observed_ugal(network) * np.broadcast_to(choices.held_factors, len(factor))[choices.factor_group]
    known = observed - across(held_ugal) - across(known_rate) * age
    system = System(
        design,
        known=np.concatenate([known, given[weighted]]),
        observed=np.pad(observed, (0, len(weighted))),
        factor=np.pad(factor[choices.factor_group], (0, len(weighted)), constant_values=-1),
    )
    return Equations(
        system=system,
        choices=choices,
        origin_mgal=origin_mgal,
        given_ugal=given,
        held_ugal=held_ugal,
        datum_stations=weighted,
        datum_sigma_ugal=sigma[weighted],
        station=station,
        factor=factor,
        rate=rate,
        known_rate=known_rate,
        runs=runs,
        periodic=periodic,
        gradient=gradient,
    )
