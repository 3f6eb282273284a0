"""Invented surveys with a known truth, and their setups."""

import numpy as np
import pandas as pd

from netadj import Settings
from netadj.jobs.survey.inputs import load_survey, open_reader
from netadj.reduction.setups import setup_means
from tests.helpers import NO_EARTH

TRUTH = {"A": 0.0, "B": 1.0, "C": 3.0}
DATUM = pd.DataFrame({"station": ["A"], "g_mgal": [980000.0]})
START = pd.Timestamp("2021-04-13")
HEADER = "action,instrument,time,until,station,value\n"


def stay(station, hour, minutes=10, step=1, meter="M"):
    """Return the readings of a meter that drifts by 20 µGal/h, from this hour after the start."""
    hours = hour + np.arange(0, minutes + 0.5, step) / 60
    time = (START + pd.to_timedelta(hours, "h")).round("s")
    reading = 3000 + TRUTH[station] + 0.02 * hours
    return pd.DataFrame({"station": station, "instrument": meter, "time": time, "reading_mgal": reading})


def trip(stations, hour, **options):
    """Return a setup on each station in turn, one an hour."""
    return joined(*(stay(name, hour + number, **options) for number, name in enumerate(stations)))


def joined(*parts):
    return pd.concat(parts, ignore_index=True)


def setups_of(readings, edits=None, points=None, **options):
    settings = Settings(**NO_EARTH, **options)
    reader = open_reader(settings)
    survey = load_survey(reader, readings, ("readings",), edits=edits, points=points)
    return setup_means(survey.reduced_readings(settings, reader), settings)
