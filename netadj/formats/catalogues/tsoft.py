"""Tsoft time series of the tide: the signal, a channel for each station."""

from __future__ import annotations

import re
from dataclasses import dataclass

import numpy as np

from netadj.core import arrays, clock
from netadj.core.arrays import Floats, Times
from netadj.formats.text.cells import loose_number
from netadj.formats.text.rows import Rows, header_text, plain_name, split_row
from netadj.formats.text.source import Source

_UGAL_PER_UNIT = {"nms2": 0.1, "ugal": 1.0, "microgal": 1.0, "mgal": 1000.0, "ums2": 100.0}
_STAMP = ("year", "month", "day", "hour", "minute", "second")


@dataclass(frozen=True)
class TideSeries:
    """The tidal signal in µGal, positive where gravity increases; NaN where it is undetermined."""

    file: str
    time: Times
    signal_ugal: dict[str, Floats]


def recognises(source: Source) -> bool:
    return any("[tsf-file]" in line.lower() for line in source.head[:20])


def read(source: Source) -> TideSeries:
    if not recognises(source):
        raise source.error("this is no Tsoft series: it does not begin with [TSF-file].", 1)
    sections: dict[str, list[tuple[int, str]]] = {}
    current: list[tuple[int, str]] = []
    for number, line in enumerate(source.lines, start=1):
        if tag := re.match(r"\s*\[([\w-]+)\](.*)", line):
            current, line = sections.setdefault(tag[1].upper(), []), tag[2]
        if header_text(line):
            current.append((number, line.strip()))
    channels, units = sections.get("CHANNELS", []), sections.get("UNITS", [])
    stations = [text.partition(":")[0].strip() for _, text in channels]
    if not channels or len(units) != len(channels) or len(set(stations)) < len(stations):
        raise source.error("a tide series needs, under [CHANNELS] and [UNITS], one line for each station. Mend them.")
    rows, names = Rows(source), (*_STAMP, *(f"channel {number + 1}" for number in range(len(channels))))
    for number, line in sections.get("DATA", []):
        if not rows.passes_over(line, number):
            rows.add(names, split_row(line, len(names)), number)
    rows.finish()
    time = rows.split_times(*_STAMP)
    if (backwards := np.diff(time) <= 0 * clock.SECOND).any():
        raise source.error("the time does not increase here. Sort the series.", rows.lines[arrays.first(backwards) + 1])
    undetermined = [loose_number(header_text(text)) for _, text in sections.get("UNDETVAL", [])]
    signal: dict[str, Floats] = {}
    for station, name, (number, unit) in zip(stations, names[len(_STAMP) :], units, strict=True):
        if plain_name(unit) not in _UGAL_PER_UNIT:
            raise source.error(f"the unit '{unit}' is not one of gravity. Export the series in nm/s^2.", number)
        values = rows.column(name).numbers()
        signal[station] = np.where(np.isin(values, undetermined), np.nan, values) * _UGAL_PER_UNIT[plain_name(unit)]
    return TideSeries(source.name, time, signal)
