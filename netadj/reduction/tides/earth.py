"""The tide, ocean loading and polar motion for a table of places and times, with their warnings."""

from __future__ import annotations

import numpy as np
import pandas as pd

from netadj.core import arrays, clock, frames, grouping
from netadj.core.arrays import Floats, Ints
from netadj.formats.catalogues.blq import Loading
from netadj.formats.catalogues.tide_model import TideModel, bundled_pole
from netadj.formats.catalogues.tsoft import TideSeries
from netadj.messages import Messages, NetadjError, counted, listing, progress
from netadj.reduction import corrections
from netadj.reduction.tides.loading import loading_correction_ugal
from netadj.reduction.tides.potential import group_of_waves, tide_correction_ugal

PECNY = corrections.unit_vectors(np.array([49.914]), np.array([14.786]))
PECNY_REACH_KM = 1000.0
LOADING_REACH_KM = 50.0
_LONGEST_SERIES_GAP = clock.HOUR


def _positions(frame: pd.DataFrame) -> tuple[Floats, Floats]:
    return frames.floats(frame, "lat_deg"), frames.floats(frame, "lon_deg")


def _from_series(frame: pd.DataFrame, series: TideSeries) -> Floats:
    station, names = grouping.encode(frames.texts(frame, "station"))
    time, signal = frames.times(frame), np.zeros(len(frame))
    for code, name in enumerate(names):
        rows = np.flatnonzero(station == code)
        if name not in series.signal_ugal:
            raise NetadjError(
                f"the tide series {series.file} has no channel for the station '{name}', only for "
                f"{listing(series.signal_ugal)}. Add one, or rename the station with --edits.",
                *frames.place(frame, rows[0]),
            )
        known = np.isfinite(series.signal_ugal[name])
        nodes = series.time[known]
        before, after = (np.searchsorted(nodes, time[rows], side="right") - 1, np.searchsorted(nodes, time[rows]))
        padded = np.append(nodes, clock.NO_TIME)
        if (outside := ~(padded[after] - padded[before] <= _LONGEST_SERIES_GAP)).any():
            row = rows[arrays.first(outside)]
            raise NetadjError(
                f"the tide series {series.file} has no value for '{name}' at {clock.iso(time[row])}. Compute a "
                "series that covers the survey, or check the time zone.",
                *frames.place(frame, row),
            )
        wanted, given = ((moments - nodes[0]) / clock.SECOND for moments in (time[rows], nodes))
        signal[rows] = np.interp(wanted, given, series.signal_ugal[name][known])
    return -signal


def tide(frame: pd.DataFrame, model: TideModel, messages: Messages) -> Floats:
    """Return the tide correction, from the series if there is one."""
    progress("Computing the tide")
    if model.series:
        return _from_series(frame, model.series)
    lat, lon = _positions(frame)
    if model.groups and model.groups.name == "pecny":
        distance = corrections.distance_km(corrections.unit_vectors(lat, lon), PECNY)
        if (far := distance > PECNY_REACH_KM).any():
            messages.warn(
                f"the wave groups are those observed at Pecný and hold Central Europe's ocean loading, but the "
                f"stations lie up to {distance.max():,.0f} km from there. Use --groups elastic, with --loading near "
                "a coast, or your own groups.",
                *frames.place(frame, arrays.first(far)),
            )
    elif model.groups and (ungrouped := group_of_waves(model.waves, model.groups) < 0).any():
        messages.note(f"{counted(ungrouped.sum(), 'wave')} in no group: an elastic Earth is used.", model.groups.name)
    height = frames.floats(frame, "height_m", 0.0)
    return tide_correction_ugal(frames.times(frame), lat, lon, height, waves=model.waves, groups=model.groups)


def _loading_sites(frame: pd.DataFrame, loading: Loading, messages: Messages) -> Ints:
    """Return each row's site in the BLQ file: the one of its name, else the nearest within reach."""
    places = corrections.unit_vectors(*_positions(frame))
    names = frames.texts(frame, "station")
    station = grouping.encode_rows(names, np.where(names == "", places[:, 0] + 1j * places[:, 1], 0))
    by_name = {name.casefold(): site for site, name in enumerate(loading.station)}
    candidates, sites, borrowed = corrections.unit_vectors(loading.lat_deg, loading.lon_deg), [], []
    for row in grouping.first_rows(station):
        if (site := by_name.get(names[row].casefold())) is None:
            distance = np.nan_to_num(corrections.distance_km(candidates, places[row]), nan=np.inf)
            site = int(np.argmin(distance))
            if distance[site] > LOADING_REACH_KM:
                raise NetadjError(
                    f"the loading file {loading.file} has no site named '{names[row]}', and none within "
                    f"{LOADING_REACH_KM:g} km. Order one for this station.",
                    *frames.place(frame, row),
                )
            borrowed.append(f"{names[row]} ({distance[site]:.1f} km)")
        sites.append(site)
    if borrowed:
        messages.note(f"the loading of the nearest site is used for {listing(borrowed, 5)}.", loading.file)
    return np.array(sites, dtype=np.int64)[station]


def loading(frame: pd.DataFrame, model: TideModel, messages: Messages) -> Floats:
    """Return the ocean loading correction; zero without a BLQ file."""
    if model.loading is None:
        return np.zeros(len(frame))
    if model.groups and not model.series and model.groups.kappa_deg.any():
        messages.warn(
            f"the wave groups ({model.groups.name}) are observed ones and already contain ocean loading, so it is "
            "now applied twice. Use --groups elastic with --loading.",
            model.loading.file,
        )
    site = _loading_sites(frame, model.loading, messages)
    return loading_correction_ugal(frames.times(frame), site, loading=model.loading, waves=model.waves)


def pole(frame: pd.DataFrame, model: TideModel, messages: Messages) -> Floats:
    """Return the correction for polar motion."""
    table, time = model.own_pole or bundled_pole(), frames.times(frame)
    start, end = corrections.MJD_ZERO + clock.duration(table.mjd[[0, -1]], clock.DAY)
    if (outside := (time < start) | (time > end)).any():
        row = arrays.first(outside)
        messages.warn(
            f"the IERS pole table runs from {clock.iso(start)[:10]} to {clock.iso(end)[:10]}, so its nearest value "
            f"is used for {clock.iso(time[row])[:10]}; polar motion may be wrong by several µGal. Give a newer file "
            "with --iers, or upgrade the package astropy-iers-data.",
            *frames.place(frame, row),
        )
    return corrections.pole_ugal(time, *_positions(frame), pole=table)


def pressure_anomaly_hpa(frame: pd.DataFrame, messages: Messages) -> Floats:
    """Return p − pₙ; zero where there is no pressure, or no height for the normal one."""
    pressure, height = frames.floats(frame, "pressure_hpa"), frames.floats(frame, "height_m")
    if (unknown := np.isfinite(pressure) & np.isnan(height)).any():
        messages.warn(
            f"the pressure is not used at {listing(pd.unique(frames.texts(frame, 'station')[unknown]))}: the normal "
            "pressure needs the station's height_m. Give it in the point catalogue.",
            *frames.place(frame, arrays.first(unknown)),
        )
    anomaly = np.nan_to_num(pressure - corrections.normal_pressure_hpa(height))
    if (odd := np.abs(anomaly) > 60).any():
        row = arrays.first(odd)
        messages.warn(
            f"the pressure {pressure[row]:g} hPa is {anomaly[row]:+.0f} hPa from normal at a height of "
            f"{height[row]:g} m. Check both; the pressure must be the station's, not reduced to sea level.",
            *frames.place(frame, row),
        )
    return anomaly
