"""The columns of every table that netadj reads, declared once, with their other spellings and units."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Literal

from netadj.formats.text.rows import plain_name
from netadj.settings import HIGHEST_DRIFT_DEGREE

_UNITS: dict[str, dict[str, float]] = {
    "mgal": {"mgal": 1.0, "ugal": 1e-3, "microgal": 1e-3, "nms2": 1e-4, "ums2": 0.1},
    "ugal": {"ugal": 1.0, "microgal": 1.0, "mgal": 1e3, "nms2": 0.1},
    "m": {"m": 1.0, "cm": 0.01, "mm": 0.001},
    "deg": {"deg": 1.0, "degrees": 1.0, "dd": 1.0},
    "hpa": {"hpa": 1.0, "mbar": 1.0, "mb": 1.0, "kpa": 10.0, "mmhg": 1.333224},
    "ugal_per_m": {"ugalperm": 1.0, "ugalm": 1.0, "mgalm": 1e3, "mgalperm": 1e3, "ugalcm": 100.0, "eotvos": 0.1},
    "ugal_per_m2": {"ugalperm2": 1.0, "ugalm2": 1.0},
    "ugal_per_year": {"ugalperyear": 1.0, "ugalyear": 1.0, "ugalyr": 1.0, "ugala": 1.0},
    "mv": {"mv": 1.0, "v": 1e3},
}
SMALLEST_GRADIENT_UGAL_PER_M = 20.0


@dataclass(frozen=True)
class Column:
    """A column: ``stems`` are its other names, each of which may be followed by any spelling of its unit."""

    name: str
    kind: Literal["name", "number", "whole", "flag"] = "number"
    stems: str = ""
    unit: str = ""
    low: float = -1e9
    high: float = 1e9
    required: bool = False
    exact: Mapping[str, float] = field(default_factory=dict)

    @property
    def needed(self) -> Column:
        return replace(self, required=True)

    def spellings(self) -> dict[str, float]:
        """Return every accepted plain header, with the factor to this column's unit; the best come first."""
        stems = [self.name.removesuffix(f"_{self.unit}"), *self.stems.split()]
        units = {**_UNITS.get(self.unit, {}), "": 1.0}
        spelled = {plain_name(stem) + unit: factor for unit, factor in units.items() for stem in stems}
        return {plain_name(self.name): 1.0, **spelled, **self.exact}


@dataclass(frozen=True)
class Schema:
    """A kind of table. It needs its required columns, and one column at least of ``one_of``."""

    title: str
    columns: tuple[Column, ...]
    one_of: tuple[str, ...] = ()
    time: Literal["none", "optional", "required"] = "none"

    @cached_property
    def spellings(self) -> dict[str, dict[str, float]]:
        return {column.name: column.spellings() for column in self.columns}

    def needs(self) -> str:
        names = [column.name for column in self.columns if column.required] + ["time"] * (self.time == "required")
        choice = [f"one of {' or '.join(self.one_of)}"] if self.one_of else []
        return ", ".join(names + choice)


TIME_STEMS = ("time", "datetime", "timestamp", "dateandtime", "timeofday", "clock", "ido", "zeit", "uhrzeit", "epoch")
DATE_STEMS = ("date", "day", "datum")
ZONE_STEMS = ("timezone", "zone", "tz", "utcoffset")

_STATION_STEMS = "stationid stationname stationno site siteid point pointid pointno stn sta benchmark pont punkt"
STATION = Column("station", "name", _STATION_STEMS, required=True)
INSTRUMENT = Column("instrument", "name", "meter gravimeter meterid instrumentid instr inst serial muszer")
SIGMA = Column(
    "sigma_ugal", stems="sd std stdev stddev error err uncertainty", unit="ugal", low=0, high=1e6, exact={"steeff": 1.0}
)
LAT = Column("lat_deg", stems="latitude", unit="deg", low=-90, high=90)
LON = Column("lon_deg", stems="longitude long lng", unit="deg", low=-180, high=360)
ELEVATION = Column("height_m", stems="elevation elev altitude alt", unit="m", low=-12_000, high=12_000)
METER_HEIGHT = Column(
    "instrument_height_m",
    stems="instrheight instheight meterheight hi ih measurementheight",
    unit="m",
    low=-20,
    high=20,
)
PRESSURE = Column("pressure_hpa", stems="airpressure press", unit="hpa", low=300, high=1200)
GRAVITY = Column("g_mgal", stems="gravity grav", unit="mgal", low=-1e6, high=1e6, exact={"gravityeff": 1e-3})
GRADIENT = Column("gradient_ugal_per_m", stems="verticalgradient vg vgg", unit="ugal_per_m", low=-2000, high=2000)
GRADIENT_SIGMA = Column("gradient_sigma_ugal_per_m", unit="ugal_per_m", low=0)
QUADRATIC = Column("gradient_quadratic_ugal_per_m2", unit="ugal_per_m2")
RATE = Column("rate_ugal_per_year", unit="ugal_per_year")
CATALOG_SCALE = Column("catalog_scale", low=0.2, high=5)
SKIP = Column("skip", "flag", "exclude ignore")
# What ``reduce`` records of edits and of its own choices.
REDUCTION_FLAGS = ("no_tare", "parked", "run_from_pause", "auto_run", "auto_setup", "auto_drift")

TIES = Schema(
    "table of ties",
    (
        Column("from", "name", "fromstation stationfrom frompoint start von", required=True),
        Column("to", "name", "tostation stationto topoint end nach", required=True),
        Column("dg_mgal", stems="deltag difference diff", unit="mgal", low=-1e4, high=1e4, required=True),
        *(INSTRUMENT, SIGMA, CATALOG_SCALE, SKIP),
        Column("run", "name"),
        Column("differences", low=1),
        Column("drift_start", "name"),
        *(Column(f"drift_lever_h{power}", low=-math.inf, high=math.inf) for power in ("", 2, 3, 4, 5)),
    ),
    time="optional",
)
READINGS = Schema(
    "table of readings",
    (
        *(STATION, INSTRUMENT),
        Column("reading_mgal", stems="rdg meterreading", unit="mgal", low=-1e6, high=1e6),
        Column("dial", stems="counter counterreading dialreading", low=-1e6, high=1e6),
        Column("reduced_mgal", stems="reducedreading", unit="mgal", low=-1e6, high=1e6),
        Column("voltage_mv", stems="voltmeter", unit="mv"),
        Column("mv_per_ugal"),
        *(METER_HEIGHT, PRESSURE, SIGMA, LAT, LON, ELEVATION, CATALOG_SCALE, SKIP),
        Column("temperature_c", stems="temperature temp"),
        Column("meter_sd_ugal", unit="ugal", low=0),
        Column("meter_tide_ugal", unit="ugal"),
        Column("meter_loading_ugal", unit="ugal"),
        Column("tilt_arcsec", stems="tilt"),
        Column("duration_s", low=0, high=86_400),
        Column("run", "name", "loop runid"),
        Column("setup", "name"),
        Column("drift_degree", "whole", low=0, high=HIGHEST_DRIFT_DEGREE),
        Column("tare", "flag"),
        *(Column(name, "flag") for name in REDUCTION_FLAGS),
        Column("method", "name"),
        Column("observer", "name", "operator"),
        Column("vehicle", "name"),
    ),
    one_of=("reading_mgal", "dial", "reduced_mgal"),
    time="required",
)
_POINT_COLUMNS = (
    Column("name", "name"),
    *(LAT, LON, ELEVATION, GRAVITY, SIGMA, GRADIENT, GRADIENT_SIGMA, QUADRATIC, RATE),
    Column("northing_m", unit="m"),
    Column("easting_m", unit="m"),
    Column("gradient_quadratic_sigma_ugal_per_m2", low=0),
    Column("gradient_covariance"),
    Column("sheet", "name"),
    Column("code", "name"),
    Column("order", "name", "networkorder stationorder class rank rend ordnung"),
    Column("function", "name", "role purpose type stationtype funkcio funktion"),
    Column("description", "name", "descr desc sitedescription stationdescription leiras beschreibung"),
    Column("photograph", "name", "photo picture image photofile foto fenykep"),
    Column("datum", "flag"),
)
POINTS = Schema(
    "point catalogue",
    (STATION, *_POINT_COLUMNS),
    one_of=("lat_deg", "northing_m", "g_mgal", "gradient_ugal_per_m", "rate_ugal_per_year"),
    time="optional",
)
# Absolute values at an effective height h_eff, where g changes with height by a·h + b·h².
EFFECTIVE = Schema(
    "table of absolute values at their effective heights",
    (STATION, GRAVITY.needed, SIGMA, *(Column(name, required=True) for name in ("h_eff", "a", "b"))),
)
ABSOLUTE = Schema(
    "table of absolute measurements",
    (
        *(STATION, GRAVITY.needed, METER_HEIGHT.needed, INSTRUMENT, SIGMA, LAT, LON, ELEVATION, PRESSURE),
        *(GRADIENT, GRADIENT_SIGMA, SKIP),
        Column("system_sigma_ugal", unit="ugal", low=0),
        Column("set", "name"),
        *(Column(f"{step}_applied", "flag") for step in ("tide", "pole", "pressure")),
    ),
    time="required",
)
POSITIONS = Schema(
    "table of places and times", (replace(STATION, required=False), LAT, LON, ELEVATION), time="required"
)
ALIASES = Schema("table of aliases", (Column("alias", "name", required=True), STATION))
RATES = Schema("table of rates", (STATION, RATE))
FACTORS = Schema(
    "table of scale factors",
    (
        INSTRUMENT.needed,
        Column("scale", stems="factor", low=0.2, high=5, required=True),
        Column("year", "whole", low=1900, high=2200),
    ),
)
GROUPS = Schema(
    "table of wave groups",
    (
        Column("group", "name"),
        Column("from_cpd", low=0, required=True),
        Column("to_cpd", low=0, required=True),
        Column("delta", stems="amplitudefactor", low=0, high=5, required=True),
        Column("kappa_deg", stems="phaselead", unit="deg", low=-360, high=360, required=True),
    ),
)
EDITS = Schema(
    "table of edits",
    (
        Column("action", "name", "edit", required=True),
        *(INSTRUMENT, replace(STATION, required=False)),
        Column("value", "name"),
    ),
    time="optional",
)
