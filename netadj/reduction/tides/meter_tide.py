"""The meter's own tide column against ours: a wrong time zone or hemisphere shows there."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from netadj.core import clock, frames, grouping
from netadj.core.arrays import Floats, Times
from netadj.formats.catalogues.edits import Edit
from netadj.formats.catalogues.tide_model import WaveGroups, Waves
from netadj.messages import Messages
from netadj.reduction.tides.potential import tide_correction_ugal

# Meters use Longman's formula, which amplifies the permanent tide too. So changed, ours fits it to about 2 µGal.
_LIKE_LONGMAN = WaveGroups("Longman", np.zeros(1), np.zeros(1), np.array([1.16]), np.zeros(1))
AGREEMENT_UGAL = 5.0
_PERMANENT_UGAL = 5.0
_SAMPLE = 40
_SHIFTS_H = [
    sign * hours for hours in (*range(1, 15), 0.5, 3.5, 4.5, 5.5, 9.5, *range(24, 241, 24)) for sign in (1, -1)
]


@dataclass(frozen=True)
class _Sample:
    """Some readings, as a guess has them."""

    time: Times
    lat: Floats
    lon: Floats
    cause: str = ""
    is_meters_own: bool = False

    def tide(self, waves: Waves) -> Floats:
        zero = np.zeros(len(self.time))
        return tide_correction_ugal(
            self.time, np.clip(self.lat, -90, 90), self.lon, zero, waves=waves, groups=_LIKE_LONGMAN
        )


def _rms(misfit: Floats) -> Floats:
    """Return the rms of each row, less a constant that another treatment of the permanent tide would explain."""
    constant = np.clip(misfit.mean(axis=1, keepdims=True), -_PERMANENT_UGAL, _PERMANENT_UGAL)
    rms: Floats = np.sqrt(np.mean((misfit - constant) ** 2, axis=1))
    return rms


def _clock_edit(rows: pd.DataFrame, hours: float) -> Edit:
    raw = frames.times(rows) - clock.duration(frames.floats(rows, "clock_s", 0.0), clock.SECOND)
    return Edit("clock", str(rows["instrument"].iloc[0]), raw.min(), raw.max(), value=f"{hours * 3600:.0f}")


def _guesses(rows: pd.DataFrame, used: _Sample, *, kept: bool) -> list[_Sample]:
    """Return the likely mistakes, the likeliest first."""
    guesses = []
    own_lat, own_lon = frames.floats(rows, "meter_lat_deg"), frames.floats(rows, "meter_lon_deg")
    mend = "Correct the position in the point catalogue (--points)."
    if np.isfinite(own_lat + own_lon).all():
        wrong = "the hemisphere" if own_lat[0] * used.lat[0] < 0 or own_lon[0] * used.lon[0] < 0 else "the position"
        harm = "drop --keep-meter-tide" if kept else "no harm is done, since the meter's tide is taken out"
        cause = (
            f"It fits the position entered in the meter, {own_lat[0]:.3f}, {own_lon[0]:.3f}, and not the station's, "
            f"{used.lat[0]:.3f}, {used.lon[0]:.3f}. If {wrong} was wrong in the meter, {harm}. If not: {mend}"
        )
        guesses.append(_Sample(used.time, own_lat, own_lon, cause, is_meters_own=True))
    zone = float(frames.floats(rows, "zone_h", 0.0)[0])
    for hours in [2 * zone] * bool(zone) + _SHIFTS_H:
        likely = "the sign of GMT DIFF" if hours == 2 * zone else "the date" if abs(hours) >= 24 else "the time zone"
        cause = (
            f"It fits times {abs(hours):g} h {'later' if hours > 0 else 'earlier'}, so {likely} is probably wrong. "
            f"If the meter's tide had the right time, use the edit '{_clock_edit(rows, hours)}'."
        )
        guesses.append(replace(used, time=used.time + clock.duration(hours, clock.HOUR), cause=cause))
    for lat, lon, what in (
        (-used.lat, used.lon, "the other hemisphere in latitude (N for S)"),
        (used.lat, -used.lon, "the other hemisphere in longitude (E for W)"),
        (-used.lat, -used.lon, "the other hemisphere in both latitude and longitude"),
        (used.lon, used.lat, "latitude and longitude swapped"),
    ):
        cause = f"It fits {what}: {lat[0]:.3f}, {lon[0]:.3f}. If that is where the meter stood: {mend}"
        guesses.append(_Sample(used.time, lat, lon, cause))
    # The tide nearly repeats after some days, so a wrong date is the last guess.
    return sorted(guesses, key=lambda guess: bool(abs(guess.time[0] - used.time[0]) >= clock.DAY))


def _explain(rows: pd.DataFrame, used: _Sample, waves: Waves, *, kept: bool) -> tuple[str, bool]:
    """Return the likely cause of a misfit, and whether it makes the applied tide wrong."""
    guesses = _guesses(rows, used, kept=kept)
    time, lat, lon = (np.concatenate([getattr(guess, part) for guess in guesses]) for part in ("time", "lat", "lon"))
    together = _Sample(time, lat, lon)
    misfit = together.tide(waves).reshape(len(guesses), -1) - frames.floats(rows, "meter_tide_ugal")
    rms = _rms(misfit)
    fitting = [guesses[index] for index in np.flatnonzero(rms < min(AGREEMENT_UGAL, 1.3 * rms.min() + 1))]
    if not fitting:
        return "No change of time zone or hemisphere explains it. Check the dates, the clock and the position.", False
    # A wrong longitude looks much like a wrong time, so the likeliest of each kind is named.
    rivals = [guess for guess in fitting if (guess.time is used.time) != (fitting[0].time is used.time)]
    if fitting[0].is_meters_own:
        return fitting[0].cause, kept
    return fitting[0].cause + (f" Or: {rivals[0].cause}" if rivals else ""), not kept


def _check_zone(rows: pd.DataFrame, messages: Messages) -> None:
    """A wrong sign typed into a CG-5 spoils its tide and our UTC alike, so only the longitude betrays it."""
    zone, solar = (frames.floats(rows, "zone_h", 0.0)[0], ((frames.floats(rows, "lon_deg")[0] + 180) % 360 - 180) / 15)
    as_given, reversed_ = (abs((hours - solar + 12) % 24 - 12) for hours in (zone, -zone))
    if zone and abs(solar) > 0.6 and as_given > 1.6 and reversed_ < min(as_given - 1, 2.6):
        messages.alarm(
            f"GMT DIFF is {-zone:+g}, but at longitude {15 * solar:.1f} it should have the other sign: it is negative "
            f"east of Greenwich. If the clock showed local time, use the edit '{_clock_edit(rows, 2 * zone)}'; if the "
            "hemisphere is wrong, give the position with --points.",
            *frames.place(rows, 0),
        )


def check_meter_tide(frame: pd.DataFrame, waves: Waves, messages: Messages, *, kept: bool) -> None:
    """Compare a sample of each file's tide column with ours, and name the likely cause of a misfit."""
    frame = frames.take(frame, np.isfinite(frames.floats(frame, "meter_tide_ugal")))
    if not len(frame):
        return
    keys = [frames.texts(frame, "file"), frames.texts(frame, "instrument")]
    group = grouping.encode_rows(*keys, frames.floats(frame, "zone_h", 0.0), frames.floats(frame, "clock_s", 0.0))
    order, sizes = np.lexsort((frames.times(frame), group)), np.bincount(group)
    picks = (np.cumsum(sizes) - sizes)[:, None] + np.rint(np.linspace(0, 1, _SAMPLE) * (sizes[:, None] - 1)).astype(
        np.int64
    )
    frame = frames.take(frame, order[picks.ravel()])
    used = _Sample(frames.times(frame), frames.floats(frame, "lat_deg"), frames.floats(frame, "lon_deg"))
    theirs = frames.floats(frame, "meter_tide_ugal").reshape(picks.shape)
    offset = frames.floats(frame, "clock_s", 0.0)
    # After a clock edit, the meter's tide may belong to either time.
    samples = [used, replace(used, time=used.time - clock.duration(offset, clock.SECOND))][: 1 + bool(offset.any())]
    rms = np.min([_rms(s.tide(waves).reshape(picks.shape) - theirs) for s in samples], axis=0)
    zones = frames.floats(frame, "zone_h", 0.0)[::_SAMPLE] * (offset[::_SAMPLE] == 0)
    for number in np.flatnonzero((rms > AGREEMENT_UGAL) | (zones != 0)):
        own = np.arange(_SAMPLE) + number * _SAMPLE
        rows = frames.take(frame, own)
        if zones[number] and (rms[number] <= AGREEMENT_UGAL or not theirs[number].any()):
            _check_zone(rows, messages)
        if not theirs[number].any():
            outcome = "No tide is applied." if kept else "Ours is applied; if the readings hold no tide, use --no-tide."
            messages.warn(f"the meter's tide column is zero throughout. {outcome}", *frames.place(rows, 0))
        elif rms[number] > AGREEMENT_UGAL:
            cause, serious = _explain(rows, _Sample(used.time[own], used.lat[own], used.lon[own]), waves, kept=kept)
            (messages.alarm if serious else messages.warn)(
                f"the meter's tide differs from ours by {rms[number]:.0f} µGal rms. {cause}", *frames.place(rows, 0)
            )
