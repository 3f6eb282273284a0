"""The CG-6's Lynx/Tsoft export: a header for each setup, and a row a second."""

from __future__ import annotations

import re

import numpy as np

from netadj.core import arrays, clock
from netadj.core.units import UGAL_PER_MGAL
from netadj.formats.meters.cg6 import entered_height, meter_position, position_columns
from netadj.formats.text.cells import Cells, objects
from netadj.formats.text.rows import Block, Rows, header_text, located, meter_name, plain_name, split_row
from netadj.formats.text.source import Source


def recognises(source: Source) -> bool:
    return any(re.match(r'(?i)\s*"?/\W*column headers:', line) for line in source.head)


def _scan(source: Source) -> tuple[Rows, list[dict[str, str]]]:
    """Return the rows, and for each the header that it stands under."""
    rows, headers = Rows(source), []
    header: dict[str, str] = {}
    names: list[str] = []
    listing_columns = False
    for number, line in enumerate(source.lines, start=1):
        if rows.passes_over(line, number):
            continue
        if line.lstrip(' \t"').startswith("/"):
            key, colon, value = line.partition(":")
            if plain_name(key) == "columnheaders":
                names, listing_columns = [], True
            elif colon:
                header = {**header, plain_name(key): header_text(value)}
            elif listing_columns and plain_name(key):
                names.append(plain_name(key.partition("(")[0]))
            continue
        cells = split_row(line, 10)
        if not rows.is_title(cells, number):
            rows.add(names, cells, number)
            headers.append(header)
            listing_columns = False
    rows.finish()
    return rows, headers


def _enabled(text: str) -> bool:
    if text.lower() not in ("enabled", "disabled"):
        raise ValueError("must be Enabled or Disabled, or the meter's tide cannot be taken out. Mend the header.")
    return text.lower() == "enabled"


def read(source: Source) -> Block:
    rows, headers = _scan(source)

    def header(key: str, default: str = "") -> Cells:
        values = objects([entries.get(plain_name(key), default) for entries in headers])
        return Cells(values, np.array(rows.lines), f"the header's {key}", source)

    time = rows.split_times("year", "month", "dayofmonth", "hour", "minute", "second")
    milliseconds = np.nan_to_num(rows.column("millisec").numbers(low=0, high=1000))
    tide = rows.column("tidalcorr", "TidalCorr").numbers(required=True, low=-1, high=1)
    loading = np.nan_to_num(rows.column("loadcorr", "LoadCorr").numbers(low=-1, high=1))
    reading = (
        rows.column("corrgravity", "CorrGravity").numbers(required=True, low=-1e6, high=1e6)
        - tide * header("Tidal Correction").convert(_enabled, bool)
        - loading * header("Ocean Load Correction", "" if loading.any() else "Disabled").convert(_enabled, bool)
    )
    return located(
        source,
        rows.lines,
        {
            "station": header("Station").names(required=True),
            "instrument": header("Meter").convert(lambda serial: meter_name("CG6", serial, source), object),
            "time": time + clock.duration(milliseconds / 1000, clock.SECOND),
            "reading_mgal": reading,
            "meter_tide_ugal": tide * UGAL_PER_MGAL,
            "meter_loading_ugal": loading * UGAL_PER_MGAL,
            "tilt_arcsec": np.hypot(rows.column("xlevel").numbers(), rows.column("ylevel").numbers()),
            "instrument_height_m": entered_height(rows.column("instheight").numbers(low=-2000, high=2000) / 100),
            **meter_position(
                position_columns(rows, "latitude", "longitude", "elevation"),
                position_columns(rows, "gpslat", "gpslong", "gpsorthhgt"),
            ),
            "family": arrays.repeated("CG6", len(tide)),
        },
    )
