"""From the settings to the set of unknowns, and the errors for unknowns that the data leave open."""

from __future__ import annotations

import math

import numpy as np

from netadj.core import arrays, clock, frames, grouping
from netadj.core.arrays import Bools, Ints
from netadj.messages import NetadjError, SettingsError, listing, nearest
from netadj.model.equations import Choices, Equations
from netadj.model.network import Network, require_datum
from netadj.settings import AdjustmentSettings


def _require_times(network: Network, purpose: str) -> None:
    if (missing := np.isnat(network.time)).any():
        raise NetadjError(
            f"this observation has no time, which {purpose} needs. Fill in the time column.",
            *frames.place(network.observations, arrays.first(missing)),
        )


def _factor_groups(network: Network, scale: str) -> Ints:
    if scale != "instrument-year":
        return network.meter
    _require_times(network, "--scale instrument-year")
    return grouping.encode_rows(network.meter, network.year)


def _rates_wanted(network: Network, names: tuple[str, ...]) -> Bools:
    stations = network.station_names
    wanted = np.zeros(len(stations), dtype=bool)
    for name in names:
        if name == "all" and name not in stations:
            continue
        if name not in stations:
            raise NetadjError(f"--estimate-rate names '{name}', which was not observed.{nearest(name, stations)}")
        wanted |= stations == name
    if "all" in names and "all" not in stations:
        day = (np.concatenate([network.time, network.time[network.is_tie]]) - network.time[0]) / clock.DAY
        known = np.isin(stations, list(network.rates_ugal_per_year))
        wanted |= (grouping.group_span(network.ends, day) > 30) & (network.datum_row < 0) & ~known
    return wanted


def _periods(network: Network, requests: tuple[str, ...]) -> tuple[tuple[float, Bools], ...]:
    if not requests:
        return ()
    meters = network.meter_names
    has_dial = grouping.group_sum(network.meter, np.isnan(frames.floats(network.observations, "dial"))) == 0
    periods: dict[float, Bools] = {}
    for request in requests:
        meter, _, number = request.rpartition("=")
        try:
            period = float(number)
        except ValueError:
            period = math.nan
        if not 0 < period < math.inf:
            raise SettingsError(f"--estimate-periodic {request}: give a period in dial units, as G-191=70.9412.")
        if meter and meter not in meters:
            raise NetadjError(f"--estimate-periodic names '{meter}', but the meters are {listing(meters)}.")
        wanted = has_dial & (meters == meter) if meter else has_dial
        if not wanted.any():
            raise NetadjError(
                f"--estimate-periodic {request} needs a dial value for every reading of the meter, and the model "
                "setups or readings."
            )
        periods[period] = periods.get(period, wanted) | wanted
    return tuple(periods.items())


def reference_group(factor_group: Ints) -> int:
    """Return the meter that a free network holds while solving: the one with the most observations."""
    return int(np.bincount(factor_group).argmax())


def choose_unknowns(network: Network, settings: AdjustmentSettings) -> Choices:
    """Check that the network has a datum, and list the unknowns that the settings ask for."""
    parts = network.parts()
    require_datum(network, parts, free=settings.datum == "free")
    if network.epoch is not None:
        _require_times(network, "a common epoch")
    group = _factor_groups(network, settings.scale)
    wanted = np.full(int(group.max()) + 1, settings.scale != "none")
    if settings.scale == "auto":
        wanted &= network.meter_names != ""
        if settings.datum != "free" and np.count_nonzero(network.datum_row >= 0) < 2:
            wanted[:] = False
    if settings.datum == "free":
        wanted[reference_group(group)] = False
    rates = _rates_wanted(network, settings.estimate_rate)
    return Choices(settings.datum, parts, group, wanted, rates, _periods(network, settings.estimate_periodic))


def scale_error(network: Network, choices: Choices, groups: Bools) -> NetadjError:
    """Name the meters whose factor the network cannot determine."""
    rows = grouping.first_rows(choices.factor_group)[groups]
    names = [name or "the unnamed meter" for name in network.meter_names[network.meter[rows]]]
    if len(choices.factor_wanted) > len(network.meter_names):
        names = [f"{name} in {year}" for name, year in zip(names, clock.years(network.time[rows]), strict=True)]
    return NetadjError(
        f"the network cannot determine the scale of {listing(names, 30)}. A factor needs ties that lead to two "
        "datum stations well apart in g. Add such a station, use --scale auto or none, or --datum free for the "
        "ratios of the factors alone.",
        *frames.place(network.observations, rows[0]),
    )


def refuse_open(network: Network, equations: Equations, is_open: Bools) -> None:
    """Name whatever else the data leave open: a run's drift or tare, a rate, a periodic error, a gradient."""
    padded, runs, frame = np.append(is_open, False), equations.runs, network.observations
    if (stations := padded[equations.rate]).any():
        raise NetadjError(
            f"the data cannot determine the rate of g at {listing(network.station_names[stations])}. A rate "
            "needs ties at two epochs to a station whose rate is known. Leave them out of --estimate-rate."
        )
    for (period, _), pair in zip(equations.choices.periods, equations.periodic, strict=True):
        if (meters := padded[pair[0]] | padded[pair[1]]).any():
            raise NetadjError(
                f"the data cannot determine the periodic error of {listing(network.meter_names[meters])} at the "
                f"period {period:g}. It needs stations of known g, or other meters, at many phases of the dial."
            )
    for unknowns in equations.gradient:
        if (stations := padded[unknowns]).any():
            raise NetadjError(
                f"the data cannot determine the gradient at {listing(network.station_names[stations])}. A linear "
                "gradient needs readings at two heights and a quadratic one at three, with one height repeated."
            )
    if (tares := padded[runs.level_after]).any():
        row = runs.tare_rows[arrays.first(tares)]
        raise NetadjError(
            f"the data cannot determine the tare at {clock.iso(network.time[row])} in the run "
            f"{network.run_name(network.run[row])}: no known or repeated station follows it. Remove the tare, "
            "skip the readings after it, or lower the run's drift degree, with --edits.",
            *frames.place(frame, row),
        )
    drifting = np.flatnonzero(np.any([padded[unknowns] for unknowns in runs.drift], axis=0))
    if len(drifting):
        row = network.run_rows[drifting[0]]
        raise NetadjError(
            f"the data cannot determine the drift of the run {listing(map(network.run_name, drifting), 8)}: too "
            "few of its stations are repeated or otherwise known. Lower the degree, for all runs with "
            "--drift-degree or for this one with the edit "
            f"'drift,{network.meter_names[network.meter[row]]},{clock.iso(network.time[row])},,,0', or join "
            "it to its neighbour with --run-gap-hours.",
            *frames.place(frame, row),
        )
