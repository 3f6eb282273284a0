"""ZLS Burris survey files."""

from __future__ import annotations

import numpy as np

from netadj.core import arrays
from netadj.core.units import UGAL_PER_MGAL
from netadj.formats.meters.cg6 import entered_height
from netadj.formats.text.rows import CLOCK, DATE, Block, Rows, count_numbers, located, plain_name, split_row
from netadj.formats.text.source import Source
from netadj.formats.text.times import meter_times

_VALUES = ("g", "dial", "feedback", "tide", "level", "temperature", "beam", "height", "elevation", "lat", "lon")
_WITH_OPERATOR = ("station", "operator", "meter", "date", "time", *_VALUES)
_WITHOUT_OPERATOR = ("station", "meter", "date", "time", *_VALUES)


def _is_row(cells: list[str]) -> bool:
    if not 15 <= len(cells) <= 18:
        return False
    return bool(DATE.fullmatch(cells[-13]) and CLOCK.fullmatch(cells[-12])) and count_numbers(cells[-11:]) == 11


def recognises(source: Source) -> bool:
    lines = [split_row(line, 15) for line in source.head[:40] if len(line) > 40]
    # A field book of the same shape names its columns as netadj does.
    own = any({"readingmgal", "reducedmgal", "instrumentheightm"} & set(map(plain_name, cells)) for cells in lines[:5])
    return not own and any(map(_is_row, lines))


def read(source: Source) -> Block:
    rows, titles = Rows(source), []
    for number, line in enumerate(source.lines, start=1):
        if rows.passes_over(line, number):
            continue
        cells = split_row(line, 15)
        if cells in titles or rows.is_title(cells, number):
            titles.append(cells)
            continue
        no_operator = len(cells) > 3 and DATE.fullmatch(cells[2]) and CLOCK.fullmatch(cells[3])
        rows.add(_WITHOUT_OPERATOR if no_operator else _WITH_OPERATOR, cells, number)
    rows.finish()
    tide = rows.column("tide").numbers(required=True, low=-1, high=1)
    return located(
        source,
        rows.lines,
        {
            "station": rows.column("station").names(required=True),
            "instrument": rows.column("meter").names(required=True),
            "time": meter_times(rows.column("time"), rows.column("date"), usual_order="mdy"),
            "reading_mgal": np.round(rows.column("g").numbers(required=True, low=-1e6, high=1e6) - tide, 6),
            "dial": rows.column("dial").numbers(),
            # A change of dial can leave a step, so it ends a setup.
            "setup": rows.column("dial").names(),
            "meter_tide_ugal": tide * UGAL_PER_MGAL,
            "instrument_height_m": entered_height(rows.column("height").numbers(low=-20, high=20)),
            "lat_deg": rows.column("lat").numbers(low=-90, high=90),
            "lon_deg": rows.column("lon").numbers(low=-180, high=360),
            "height_m": rows.column("elevation").numbers(low=-12_000, high=12_000),
            "observer": rows.column("operator").names(),
            "family": arrays.repeated("Burris", len(tide)),
        },
    )
