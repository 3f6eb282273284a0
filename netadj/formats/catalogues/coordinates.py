"""Grid coordinates to latitude and longitude."""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from netadj.core import arrays
from netadj.core.arrays import Floats, Ints
from netadj.formats.text.source import Source
from netadj.messages import SettingsError

if TYPE_CHECKING:
    from pyproj import Transformer

# Pulkovo 1942(58) / Gauss-Krüger, by the first digit of the easting.
GAUSS_KRUEGER = {3: "EPSG:3333", 4: "EPSG:3334"}
_MARGIN_DEG = 3.0


@cache
def transformer(crs: str) -> Transformer:
    """Return the conversion from (easting, northing) to WGS 84 (longitude, latitude)."""
    import pyproj

    code = "EPSG:23700" if crs.upper() == "EOV" else f"EPSG:{crs}" if crs.isdigit() else crs
    try:
        return pyproj.Transformer.from_crs(code, "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise SettingsError(f"--crs {crs} is not known. Give EOV or an EPSG code, such as EPSG:23700.") from None


def to_geographic(northing: Floats, easting: Floats, source: Source, lines: Ints) -> tuple[Floats, Floats]:
    """Return latitude and longitude, in the system of ``--crs`` or else in Hungary's Gauss-Krüger zones."""
    lat, lon = np.full(len(lines), np.nan), np.full(len(lines), np.nan)
    given, chosen = np.isfinite(northing) & np.isfinite(easting), source.settings.crs
    zones = {chosen: given} if chosen else {c: given & (easting // 1e6 == zone) for zone, c in GAUSS_KRUEGER.items()}
    inside = ~given
    for crs, rows in zones.items():
        if not rows.any():
            continue
        conversion = transformer(crs)
        lon[rows], lat[rows] = conversion.transform(easting[rows].tolist(), northing[rows].tolist())
        area = conversion.source_crs.area_of_use if conversion.source_crs else None
        south, north = (area.south - _MARGIN_DEG, area.north + _MARGIN_DEG) if area else (-90, 90)
        west, east = (
            (area.west - _MARGIN_DEG, area.east + _MARGIN_DEG) if area and area.west < area.east else (-180, 180)
        )
        inside |= rows & (lat >= south) & (lat <= north) & (lon >= west) & (lon <= east)
    if not inside.all():
        row = arrays.first(~inside)
        raise source.error(
            f"the northing {northing[row]:.1f} and easting {easting[row]:.1f} lie outside "
            f"{chosen or 'the Gauss-Krüger zones 3 and 4'}. Check that they are not swapped, or name their system "
            "with --crs, as --crs EOV.",
            lines[row],
        )
    return lat, lon
