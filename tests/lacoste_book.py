"""Simulates data/tutorial/lacoste without netadj. Write it anew with ``python -m tests.lacoste_book``."""

import csv
import datetime as dt
import random
from math import cos, radians, sin
from pathlib import Path

TUTORIAL = Path(__file__).parent.parent / "data" / "tutorial"
FACTORS = {4000: 1.04745, 4100: 1.04750, 4200: 1.04756, 4300: 1.04761}
FIRST_VALUE_MGAL = 4182.68
DAYS = {
    dt.date(2024, 6, 18): (4405.3, "101 102 103 104 101 104 103 102 101"),
    dt.date(2024, 6, 19): (4405.5, "101 106 105 104 101 104 105 106 101"),
    dt.date(2024, 6, 20): (4405.6, "102 106 103 105 102 105 103 106 102"),
}
NOISE_MGAL, DRIFT_MGAL_PER_H = 0.003, 0.004


def tide_correction_mgal(utc, lat, lon):
    """Return 1.16 GM r (3 cos²z - 1) / d³ of Sun and Moon, with the Moon's next term, from short series."""
    days = (utc - dt.datetime(2000, 1, 1, 12)) / dt.timedelta(days=1)
    sun, moon, perigee_sun, perigee_moon, node = (
        radians(start + rate * days)
        for start, rate in (
            (280.460, 0.9856474), (218.316, 13.176396), (282.932, 0.0000471), (83.353, 0.111403), (125.044, -0.052954)
        )
    )  # fmt: skip
    anomaly, elongation, solar = moon - perigee_moon, moon - sun, sun - perigee_sun
    evection = 2 * elongation - anomaly
    moon += radians(6.289 * sin(anomaly) + 1.274 * sin(evection) + 0.658 * sin(2 * elongation) - 0.186 * sin(solar))
    moon_km = 385_001 - 20_905 * cos(anomaly) - 3699 * cos(evection) - 2956 * cos(2 * elongation)
    bodies = (
        (4.9028e12, 1e3 * moon_km, moon, radians(5.128) * sin(moon - node)),
        (1.32712e20, 1.495979e11 * (1 - 0.01671 * cos(solar)), sun + radians(1.915) * sin(solar), 0.0),
    )
    tilt, sidereal, lat, radius = (
        radians(23.436),
        radians(280.4606 + 360.98564737 * days + lon),
        radians(lat - 0.19),
        6.3667e6,
    )
    total = 0.0
    for gm, distance, longitude, latitude in bodies:
        x, y, z = cos(latitude) * cos(longitude), cos(latitude) * sin(longitude), sin(latitude)
        y, z = y * cos(tilt) - z * sin(tilt), y * sin(tilt) + z * cos(tilt)
        up = cos(lat) * (x * cos(sidereal) + y * sin(sidereal)) + sin(lat) * z
        total += gm * radius / distance**3 * (3 * up**2 - 1 + 1.5 * radius / distance * (5 * up**3 - 3 * up))
    return 1.16 * 1e5 * total


def dial_table():
    value, rows = FIRST_VALUE_MGAL, []
    for counter, factor in FACTORS.items():
        rows.append((counter, round(value, 3), factor))
        value += 100 * factor
    return rows


def _stations():
    rows = {}
    for name in ("points.csv", "truth.csv"):
        for row in csv.DictReader((TUTORIAL / name).read_text(encoding="utf-8").splitlines()):
            rows.setdefault(row["station"], {}).update(row)
    return rows


def files():
    """Return the field book, kept in summer time, and the maker's table."""
    stations, chance = _stations(), random.Random(1)
    book = ["Simulated field book", "Station,Meter,Date,Time,Dial,Instrument height", ",,,CEST,div,cm"]
    for day, (base_mgal, route) in DAYS.items():
        for visit, name in enumerate(route.split()):
            station, height_cm = stations[name], 20 + round(15 * chance.random(), 1)
            local = dt.datetime.combine(day, dt.time(8)) + dt.timedelta(minutes=50 * visit + int(9 * chance.random()))
            tide = tide_correction_mgal(
                local - dt.timedelta(hours=2), float(station["lat_deg"]), float(station["lon_deg"])
            )
            mgal = base_mgal + float(station["g_mgal"]) - 980820 - 0.3086 * height_cm / 100 - tide
            mgal += DRIFT_MGAL_PER_H * (local.hour - 8 + local.minute / 60) + chance.normalvariate(0, NOISE_MGAL)
            counter, value, factor = max(row for row in dial_table() if row[1] <= mgal)
            dial = counter + (mgal - value) / factor
            book.append(f"{name},G-900,{'' if visit else day},{local:%H%M},{dial:.3f},{height_cm:.1f}")
    table = ["Simulated calibration table of G-900", "Counter reading,Value in mGal,Factor for interval"]
    table += [f"{counter},{value:.3f},{factor:.5f}" for counter, value, factor in dial_table()]
    return {"book.csv": "\n".join(book) + "\n", "G-900.csv": "\n".join(table) + "\n"}


if __name__ == "__main__":
    (TUTORIAL / "lacoste").mkdir(exist_ok=True)
    for name, text in files().items():
        (TUTORIAL / "lacoste" / name).write_text(text, encoding="utf-8")
