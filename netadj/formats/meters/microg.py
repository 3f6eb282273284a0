"""The .project.txt report of a Micro-g LaCoste A10 or FG5."""

from __future__ import annotations

import re
from dataclasses import dataclass, replace

import numpy as np

from netadj.core.units import UGAL_PER_MGAL
from netadj.formats.text.cells import NUMBER, Cells, objects, one_cell
from netadj.formats.text.rows import Block, located
from netadj.formats.text.source import Source
from netadj.formats.text.times import meter_times


def recognises(source: Source) -> bool:
    head = "\n".join(source.head).lower()
    return "g processing report" in head or ("transfer height:" in head and "total uncertainty:" in head)


@dataclass(frozen=True)
class _Section:
    """A stretch of the report. Keys recur with other meanings, so the first one counts."""

    source: Source
    start: int = 0
    end: int | None = None

    def find(self, key: str, pattern: str = r"[^\n]*") -> Cells | None:
        text = self.source.text
        search = re.compile(rf"(?im)(?:^[ \t]*|(?<=\d)[ \t]+){key}:[ \t]*({pattern})")
        match = search.search(text, self.start, len(text) if self.end is None else self.end)
        label = re.sub(r"\(\?.*|\\", "", key)
        return (
            one_cell(match[1].strip(), label, self.source, text.count("\n", 0, match.start(1)) + 1) if match else None
        )

    def need(self, key: str, pattern: str = r"[^\n]*") -> Cells:
        cells = self.find(key, pattern)
        if cells is None:
            raise self.source.error(f"the Micro-g report has no line '{key}:'. Export the project report again.")
        return cells

    def number(self, key: str, unit: str = "", *, required: bool = False, limit: float = 1e12) -> float:
        cells = self.need(key) if required else self.find(key)
        if cells is None:
            return np.nan
        value = re.match(rf"({NUMBER.pattern})\s*{unit}", cells.values[0])
        if not value:
            raise cells.error(0, "is not a number in the unit that Micro-g writes. Export the report again.")
        return float(replace(cells, values=objects([value[1]])).numbers(low=-limit, high=limit)[0])


_UGAL = r"[^m\s\d]{1,2}Gal"


def read(source: Source) -> Block:
    """Return the measurement at its transfer height, with the corrections that the report prints."""
    report = _Section(source)
    section = re.search(r"(?is)Gravity Corrections(.*?)(?:Uncertainties|$)", source.text)
    corrections = _Section(source, *section.span(1)) if section else _Section(source, 0, 0)
    printed = {
        "tide": corrections.number(r"Earth Tide(?: \(\w+\))?", _UGAL),
        "pole": corrections.number("Polar Motion", _UGAL),
        "pressure": corrections.number("Barometric Pressure", _UGAL),
    }
    american = replace(source, settings=replace(source.settings, date_order="mdy"))
    gradient_sigma = re.search(rf"Gradient:[^\n]*\(({NUMBER.pattern}) ", source.text)
    meter = [cells.values[0] for key in ("Meter Type", "Meter S/N") if (cells := report.find(key))]
    numbers = {
        "g_mgal": report.number("Gravity", _UGAL, required=True, limit=1e9) / UGAL_PER_MGAL,
        "system_sigma_ugal": abs(report.number("Total Uncertainty", _UGAL, required=True)),
        "instrument_height_m": report.number("Transfer Height", "cm", required=True, limit=2000) / 100,
        "actual_height_m": report.number("Actual Height", "cm", limit=2000) / 100,
        "gradient_ugal_per_m": -100 * report.number("Gradient", f"{_UGAL}/cm", required=True, limit=20),
        "gradient_sigma_ugal_per_m": 100 * abs(float(gradient_sigma[1].replace(",", ".")))
        if gradient_sigma
        else np.nan,
        "lat_deg": report.number("Lat", limit=90),
        "lon_deg": report.number("Long", limit=360),
        "height_m": report.number("Elev", "m", limit=12_000),
        "printed_normal_pressure_hpa": report.number("Nominal Air Pressure"),
        **{f"printed_{step}_ugal": value for step, value in printed.items()},
    }
    return located(
        source,
        report.need("Gravity").lines,
        {
            "station": report.need("Name").names(required=True),
            "instrument": objects(["-".join(meter)]),
            "time": meter_times(report.need("Time"), replace(report.need("Date"), source=american)),
            **{name: np.array([value]) for name, value in numbers.items()},
            **{f"{step}_applied": np.array([not section or np.isfinite(value)]) for step, value in printed.items()},
        },
    )
