"""An invented survey of two meters, with a known truth and three planted mistakes."""

import numpy as np
import pandas as pd

from netadj import Settings
from tests.helpers import NO_EARTH

TRUTH = {"Base": 0.0, "Mill": 4.312, "Quarry": -7.655, "Bridge": 11.208, "School": 2.034}
ROUTE = ["Base", "Mill", "Quarry", "Bridge", "School"] * 3 + ["Base"]
SETTINGS = Settings(**NO_EARTH)
# Each by the day and the place on the route.
BLUNDER, TARE, MISNAMED = (0, 7), (1, 9), (2, 6)


def readings(*, faulty=True, wrong_name="Bridge", names=None, seed=3):
    rng, rows = np.random.default_rng(seed), []
    for day in range(4):
        for place, station in enumerate(ROUTE):
            mgal = 3000 + TRUTH[station] + 0.004 * place + rng.normal(0, 0.003)
            if faulty:
                mgal += 0.15 * ((day, place) == BLUNDER) + 0.09 * (day == TARE[0] and place >= TARE[1])
                station = wrong_name if (day, place) == MISNAMED else station
            for minute in range(4):
                time = pd.Timestamp("2024-05-14T07:00Z") + pd.Timedelta(days=day, minutes=30 * place + minute)
                value = round(mgal + rng.normal(0, 0.002), 4)
                rows.append(((names or {}).get(station, station), "AB"[day % 2], time.isoformat(), value, 0.2, 21.5))
    columns = ["station", "instrument", "time", "reading_mgal", "instrument_height_m", "temperature_c"]
    return pd.DataFrame(rows, columns=columns)


def written(write, **options):
    """Write the survey, and return the arguments that review and adjust share."""
    write("survey.csv", readings(**options).to_csv(index=False))
    write("datum.csv", "station,g_mgal\nBase,980000\n")
    return {"inputs": "survey.csv", "fixed": "datum.csv", "edits": "edits.csv", "settings": SETTINGS}
