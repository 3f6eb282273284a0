"""Scintrex CG-6 survey files."""

from __future__ import annotations

import re

import numpy as np

from netadj.core import arrays
from netadj.core.arrays import Floats
from netadj.core.units import UGAL_PER_MGAL
from netadj.formats.text.cells import objects
from netadj.formats.text.rows import CLOCK, DATE, Block, Rows, header_text, located, meter_name, plain_name, split_row
from netadj.formats.text.source import Source
from netadj.formats.text.times import meter_times

_STANDARD = (
    "station", "date", "time", "corrgrav", "line", "stddev", "stderr", "rawgrav", "x", "y", "sensortemp",
    "tidecorr", "tiltcorr", "tempcorr", "driftcorr", "measurdur", "instrheight", "latuser", "lonuser",
    "elevuser", "latgps", "longps", "elevgps", "corrections",
)  # fmt: skip
_FLAG_ORDER = ("drift", "temp", "na", "tide", "tilt")


def _is_row(cells: list[str]) -> bool:
    if len(cells) != len(_STANDARD):
        return False
    return bool(DATE.fullmatch(cells[1]) and CLOCK.fullmatch(cells[2]) and re.fullmatch("[01]{1,5}", cells[-1]))


def recognises(source: Source) -> bool:
    head = "\n".join(source.head).lower()
    if re.search(r'(?m)^"?/\W*cg-6 survey', head) or re.search(r"corr\W?_?grav\b.*tide\W?_?corr", head):
        return True
    return any(_is_row(split_row(line, 20)) for line in source.head[:40] if len(line) > 80)


def meter_position(user: tuple[Floats, Floats, Floats], gps: tuple[Floats, Floats, Floats]) -> Block:
    """Return the GPS position where there is a fix, else the user's, and the one that the meter's tide used."""
    fix = np.isfinite(gps[0]) & np.isfinite(gps[1]) & ((gps[0] != 0) | (gps[1] != 0))
    names = ("lat_deg", "lon_deg", "height_m")
    best = {name: np.where(fix, measured, typed) for name, typed, measured in zip(names, user, gps, strict=True)}
    return {**best, "meter_lat_deg": user[0], "meter_lon_deg": user[1]}


def position_columns(rows: Rows, lat: str, lon: str, height: str) -> tuple[Floats, Floats, Floats]:
    return (
        rows.column(lat).numbers(low=-90, high=90),
        rows.column(lon).numbers(low=-180, high=360),
        rows.column(height).numbers(),
    )


def entered_height(height: Floats) -> Floats:
    """Return instrument heights, in which the meter's 0 means that none was entered."""
    return np.where(height == 0, np.nan, height)


def _flags(text: str) -> str:
    if not re.fullmatch("[01]{1,5}", text):
        raise ValueError("does not say which corrections were applied. It must be five digits, as 11011.")
    return text.zfill(5)  # A spreadsheet drops leading zeros.


def read(source: Source) -> Block:
    rows, serial, serials = Rows(source), "", []
    names: tuple[str, ...] = _STANDARD
    order: tuple[str, ...] = _FLAG_ORDER
    for number, line in enumerate(source.lines, start=1):
        if rows.passes_over(line, number):
            continue
        cells = split_row(line, 8)
        if "corrgrav" in map(plain_name, cells[:6]):
            names = tuple(re.sub("^corrections.*", "corrections", plain_name(cell)) for cell in cells)
            listed = re.search(r"\[(\w+(?:-\w+){4})\]", line.lower())
            order = tuple(listed[1].split("-")) if listed else order
        elif line.lstrip(' \t"').startswith("/"):
            key, _, value = line.partition(":")
            serial = header_text(value) if plain_name(key) == "instrumentserialnumber" else serial
        elif not rows.is_title(cells, number):
            rows.add(names, cells, number)
            serials.append(meter_name("CG6", serial, source))
    rows.finish()

    corrected = rows.column("corrgrav", "CorrGrav").numbers(required=True, low=-1e6, high=1e6)
    tide = rows.column("tidecorr", "TideCorr").numbers(required=True, low=-1, high=1)
    flags = rows.column("corrections", "the column Corrections").convert(_flags, object)
    applied = {
        step: np.array([flag[(order if step in order else _FLAG_ORDER).index(step)] == "1" for flag in flags])
        for step in ("drift", "temp", "tide", "tilt")
    }
    total = rows.column("rawgrav").numbers() + sum(rows.column(f"{s}corr").numbers() * on for s, on in applied.items())
    if (off := np.abs(total - corrected) > 0.002).any():
        source.messages.warn(
            f"CorrGrav is not RawGrav plus the flagged corrections in {off.sum()} of the rows, so the file was "
            "changed after the dump. CorrGrav is used.",
            source.name,
            rows.lines[arrays.first(off)],
        )
    return located(
        source,
        rows.lines,
        {
            "station": rows.column("station").names(required=True),
            "instrument": objects(serials),
            "time": meter_times(rows.column("time"), rows.column("date")),
            "reading_mgal": np.round(corrected - tide * applied["tide"], 6),
            "meter_tide_ugal": tide * UGAL_PER_MGAL,
            "meter_sd_ugal": rows.column("stddev", "StdDev").numbers(low=0) * UGAL_PER_MGAL,
            "tilt_arcsec": np.hypot(rows.column("x").numbers(), rows.column("y").numbers()),
            "duration_s": rows.column("measurdur", "MeasurDur").numbers(low=0),
            "instrument_height_m": entered_height(rows.column("instrheight", "InstrHeight").numbers(low=-20, high=20)),
            **meter_position(
                position_columns(rows, "latuser", "lonuser", "elevuser"),
                position_columns(rows, "latgps", "longps", "elevgps"),
            ),
            "family": arrays.repeated("CG6", len(tide)),
        },
    )
