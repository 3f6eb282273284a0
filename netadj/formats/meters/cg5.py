"""Scintrex CG-5 dumps: by line and station or by position, old firmware, and through a spreadsheet."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

import numpy as np

from netadj.core import arrays, clock, grouping
from netadj.core.arrays import Bools, Floats, Texts, Times
from netadj.core.units import UGAL_PER_MGAL
from netadj.formats.text.cells import Cells, loose_number, objects
from netadj.formats.text.rows import (
    CLOCK,
    Block,
    Rows,
    count_numbers,
    header_text,
    located,
    meter_name,
    plain_name,
    split_row,
)
from netadj.formats.text.source import Source
from netadj.formats.text.times import meter_times, past_midnight, utc_times

_TAIL = ("alt", "grav", "sd", "tiltx", "tilty", "temp", "tide", "dur", "rej", "time", "dectimedate", "terrain", "date")
_HEADLESS = {15: ("first", "second", *_TAIL), 14: ("first", "second", *_TAIL[:-1])}
_SYNONYMS = {"bm": "station", "site": "station", "lon": "long", "latitude": "lat", "longitude": "long"}
_KEYS = ("instrumentsn", "date", "lat", "long", "gmtdiff", "tidecorrection", "terraincorr")
_PRESSURE_RANGE_HPA = (500.0, 1100.0)


def _column_names(text: str) -> tuple[str, ...] | None:
    names = tuple(plain_name(word) for word in re.split(r"[-\s,;|]+", text) if plain_name(word))
    is_header = {"grav", "tide", "time"} <= set(names) and bool({"tiltx", "dur", "rej"} & set(names))
    return tuple(_SYNONYMS.get(name, name) for name in names) if is_header else None


def _is_row(cells: list[str]) -> bool:
    return len(cells) in _HEADLESS and CLOCK.fullmatch(cells[11]) is not None and count_numbers(cells[:11]) == 11


def recognises(source: Source) -> bool:
    head = "\n".join(source.head)
    if re.search(r'(?im)^"?/\W*CG-5 (SURVEY|SETUP|OPTIONS|SOFTWARE)', head):
        return True
    return any(
        _column_names(line) if "grav" in line.lower() else _is_row(split_row(line, 14))
        for line in source.head[:40]
        if len(line) > 40
    )


@dataclass
class _Dump:
    """The rows, and each header value and note with the number of rows before it and its line."""

    rows: Rows
    headers: dict[str, list[tuple[int, int, str]]] = field(default_factory=dict)
    notes: list[tuple[int, int, str]] = field(default_factory=list)

    def header(self, key: str, label: str) -> Cells:
        """Return each row's value: the last one above it, else the first one in the file."""
        entries = self.headers.get(key, [(0, 0, "")])
        starts, lines, values = zip(*entries, strict=True)
        which = np.maximum(np.searchsorted(starts, np.arange(len(self.rows.lines)), side="right") - 1, 0)
        return Cells(objects(values)[which], np.array(lines)[which], label, self.rows.source)


def _scan(source: Source) -> _Dump:
    dump, names = _Dump(Rows(source)), None
    rows = dump.rows
    for number, line in enumerate(source.lines, start=1):
        start = line.lstrip(' \t"')
        if rows.passes_over(line, number) or re.match(r"Line\b[^:]{0,30}$", start.rstrip(",;\t ")):
            continue
        if not start[:1].isdigit() and "grav" in line.lower() and (found := _column_names(line)):
            names = found
        elif start.startswith("/"):
            key, _, value = line.partition(":")
            entry = (len(rows.lines), number, header_text(value))
            if plain_name(key) == "note":
                dump.notes.append(entry)
            elif plain_name(key) in _KEYS:
                dump.headers.setdefault(plain_name(key), []).append(entry)
        else:
            cells = split_row(line, 10)
            if len(cells) < len(names or _HEADLESS[15]) and not any(mark in line for mark in ",;"):
                # A wide negative tilt runs into the value before it.
                cells = re.sub(r"(\.\d+)-", r"\1 -", line).split()
            if not rows.is_title(cells, number):
                rows.add(names or _HEADLESS.get(len(cells), _HEADLESS[15]), cells, number)
    rows.finish()
    return dump


def _degrees(text: str) -> float:
    value = loose_number(text.rstrip("NSEWnsew "))
    if text and not abs(value) <= 360:
        raise ValueError("is no coordinate. Write it as 47.5 N or 19.0 E.")
    return -abs(value) if text.upper().endswith(("S", "W")) else value


def _station_number(text: str) -> str:
    """Undo the meter's single precision: 963.0300293 is 963.03."""
    if not re.fullmatch(r"-?\d{1,15}[.,]\d+", text):
        return text
    value = float(text.replace(",", "."))
    single = np.float32(value)
    exact = abs(float(single) - value) < 6e-8 and value % 1
    return np.format_float_positional(single if exact else value, trim="-")


def _by_position(dump: _Dump, header_lat: Floats, header_lon: Floats) -> Bools:
    """Mark the rows without a column header whose first two values are a latitude and a longitude."""
    one, two = (
        dump.rows.column("first", "LINE or LAT").numbers(),
        dump.rows.column("second", "STATION or LONG").numbers(),
    )
    near = (np.abs(one - header_lat) < 3) & (np.abs(two - header_lon) < 3)
    fractions = (np.abs(one * 100 - np.rint(one * 100)) > 1e-3) & (two % 1 != 0)
    on_earth = (np.abs(one) <= 90) & (np.abs(two) <= 360)
    positioned: Bools = on_earth & (fractions | (near & bool(dump.notes) & ((one % 1 != 0) | (two % 1 != 0))))
    return positioned


def _read_notes(dump: _Dump, gravity: Floats, numbered: Texts) -> tuple[Texts, Floats, Floats]:
    """Return each row's station, instrument height and pressure, as far as the notes give them.

    A note ``name height-to-ground [height-to-mark]`` holds for the rows after it. A pressure belongs to the
    setup under way, whether it was noted before that setup's rows or after them.
    """
    count = len(gravity)
    notes = [(row, text.split()) for row, _, text in dump.notes if text]
    moves = np.append(grouping.changes(numbered) | (np.abs(np.diff(gravity, prepend=np.inf)) > 0.05), False)
    station, height, opens = numbered.copy(), np.full(count, np.nan), grouping.changes(numbered)
    pressures, latest = [], -1
    for index, (row, words) in enumerate(notes):
        numbers = [loose_number(word) for word in words]
        last_here = index + 1 == len(notes) or notes[index + 1][0] > row
        # A lone number is a station, not a pressure, if nothing else names the place that the meter moved to.
        names_the_move = last_here and moves[row] and latest != row and not numbered[row]
        if len(words) == 1 and _PRESSURE_RANGE_HPA[0] <= numbers[0] <= _PRESSURE_RANGE_HPA[1] and not names_the_move:
            pressures.append((row if latest == row else row - 1, numbers[0]))
        elif row < count and numbered[row] in ("", words[0]):
            end = row + int(np.cumprod(numbered[row:] == numbered[row]).sum())
            heights = [number for number in numbers[1:3] if abs(number) < 1000]
            station[row:end], height[row:end] = words[0], heights[-1] / 100 if heights else np.nan
            opens[row], latest = True, row
    setup = np.cumsum(opens) - 1
    pressure = np.full(int(setup[-1]) + 1, np.nan)
    # Where stations are numbered, a pressure above the first row shows that they are noted before their setups.
    noted_before = bool(pressures) and pressures[0][0] < 0
    for row, value in pressures:
        pressure[setup[min(row + noted_before, count - 1)]] = value
    return station, height, pressure[setup]


def _times(dump: _Dump) -> tuple[Times, Floats]:
    """Return the UTC start of each reading, and the hours by which the meter's clock was ahead of UTC."""
    rows, source = dump.rows, dump.rows.source
    date = rows.column("date", "DATE")
    if (undated := date.values == "").all():
        date = dump.header("date", "the header's Date")
        if "date" not in dump.headers:
            raise source.error("the rows have no DATE and the header no Date. Add the dump's header.", rows.lines[0])
        source.messages.warn(
            "the rows have no DATE, so the days are counted from the header's, which can be days old. If they are "
            "wrong, shift them with a clock edit.",
            source.name,
            date.lines[0],
        )
    local = meter_times(rows.column("time", "TIME"), date)
    if undated.all():
        local = past_midnight(local, grouping.changes(date.lines))
    if "gmtdiff" not in dump.headers:
        utc = utc_times(rows.column("time", "TIME"), local, arrays.repeated("", len(local)))
        return utc, (local - utc) / clock.HOUR
    difference = dump.header("gmtdiff", "GMT DIFF").numbers(required=True, low=-24, high=24)
    return local + clock.duration(difference, clock.HOUR), -difference


def _tide_applied(dump: _Dump) -> Bools:
    source = dump.rows.source
    if "tidecorrection" in dump.headers:
        return dump.header("tidecorrection", "Tide Correction").flags()
    if source.settings.meter_tide is None:
        source.messages.warn(
            "the dump does not say whether the meter applied its tide correction; assumed that it did. If not, "
            "use --meter-tide not-applied.",
            source.name,
        )
    return np.full(len(dump.rows.lines), source.settings.meter_tide != "not-applied")


def read(source: Source) -> Block:
    dump = _scan(source)
    rows = dump.rows
    gravity = rows.column("grav", "GRAV").numbers(required=True, low=-1e6, high=1e6)
    tide = rows.column("tide", "TIDE").numbers(required=True, low=-1, high=1)
    header_lat = dump.header("lat", "LAT").convert(_degrees, float)
    header_lon = dump.header("long", "LONG").convert(_degrees, float)
    positioned = _by_position(dump, header_lat, header_lon)
    lat = np.where(positioned, rows.column("first").numbers(), rows.column("lat", "LAT").numbers(low=-90, high=90))
    lon = np.where(positioned, rows.column("second").numbers(), rows.column("long", "LONG").numbers(low=-180, high=360))

    numbered = rows.column("station").convert(_station_number, object)
    numbered = np.where(
        (numbered == "") & ~positioned, rows.column("second").convert(_station_number, object), numbered
    )
    station, height, pressure = _read_notes(dump, gravity, numbered)
    if (unnamed := station == "").any():
        raise source.error(
            "the reading has a position but no station. Put a line '/ Note: NAME' above it.",
            rows.lines[arrays.first(unnamed)],
        )
    if dump.header("terraincorr", "Terrain Corr.").flags().any() and np.nansum(rows.column("terrain").numbers()):
        source.messages.warn(
            "GRAV includes the meter's terrain correction, which a network must not have.", source.name
        )

    start, clock_hours = _times(dump)
    seconds = np.nan_to_num(rows.column("dur", "DUR").numbers(low=0, high=86_400))
    serials = dump.header("instrumentsn", "Instrument S/N")
    return located(
        source,
        rows.lines,
        {
            "station": station,
            "instrument": serials.convert(lambda serial: meter_name("CG5", serial, source), object),
            "time": start + clock.duration(seconds / 2, clock.SECOND),
            "reading_mgal": np.round(gravity - tide * _tide_applied(dump), 6),
            "meter_tide_ugal": tide * UGAL_PER_MGAL,
            "meter_sd_ugal": rows.column("sd", "SD").numbers(low=0) * UGAL_PER_MGAL,
            "tilt_arcsec": np.hypot(rows.column("tiltx", "TILTX").numbers(), rows.column("tilty", "TILTY").numbers()),
            "duration_s": seconds,
            "instrument_height_m": height,
            "pressure_hpa": pressure,
            "lat_deg": np.where(np.isnan(lat), header_lat, lat),
            "lon_deg": np.where(np.isnan(lon), header_lon, lon),
            # ALT is the GPS height beside a position; elsewhere operators put anything in it.
            "height_m": np.where(np.isnan(lat), np.nan, rows.column("alt", "ALT").numbers()),
            "family": arrays.repeated("CG5", len(gravity)),
            "lead_s": seconds / 2,
            "zone_h": clock_hours,
        },
    )
