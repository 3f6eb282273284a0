"""Micro-g reports: their effective height, their error, and corrections that were left off."""

import numpy as np
import pandas as pd
import pytest

import netadj
from netadj import Settings
from tests import samples
from tests.helpers import said
from tests.samples import MICROG

NO_LOADING = MICROG.replace("Ocean Load: 0.40 µGal\n", "")


@pytest.fixture
def combine(write):
    def combine(text, points=None, **settings):
        return netadj.combine_absolute(write("report", text), points=points, settings=Settings(**settings))

    return combine


@pytest.mark.parametrize(("meter", "top_m", "drop_m"), [("FG5", 1.30, 0.21), ("A10", 0.72, 0.09)])
def test_value_does_not_depend_on_the_gradient_that_the_report_used(combine, write, meter, top_m, drop_m):
    """A simulated fall in a gradient of 250 µGal/m is fitted with another one, as the meter's program does."""
    points = write("points.csv", "station,gradient_ugal_per_m\nP1,250\n")
    # Fringes are equally spaced in distance, and the first are not used.
    fallen = np.linspace(0.04, 1, 600) * drop_m
    time = np.sqrt(2 * fallen / 9.808)
    quartic = 9.808 * time**4 / 24
    depth_m = np.linalg.lstsq(np.column_stack([time**0, time, time**2 / 2]), quartic)[0][2]
    at_top = 980_800_000 - 250 * top_m + (250 - 308.6) * depth_m
    report = (
        MICROG.replace("A10", meter)
        .replace("72.00", f"{100 * top_m:.2f}")
        .replace("-2.800", "-3.086")
        .replace("980800000.00", f"{at_top + 308.6 * (top_m - 1):.2f}")
    )
    assert (combine(report, points).fixed["g_mgal"][0] - 980_800) * 1000 == pytest.approx(0, abs=0.6)


def test_report_at_the_mark_keeps_its_total_uncertainty(combine):
    report = MICROG.replace("100.00 cm", "0.00 cm").replace("-0.840", "2.160")
    assert combine(report).fixed["sigma_ugal"][0] == pytest.approx(10)


def test_loading_that_was_left_off_is_added_or_named(combine, write):
    blq = write("site.blq", samples.blq([60] + [0] * 10, [0] * 11))
    place = pd.DataFrame([{"station": "P1", "lat_deg": 47.5, "lon_deg": 19, "time": "2021-04-03T09:30:00Z"}])
    loading = netadj.predict_tide(place, settings=Settings(groups="elastic", loading=blq)).table["loading_ugal"][0]
    assert abs(loading) > 1

    def added_ugal(text):
        return (combine(text, loading=blq).fixed["g_mgal"][0] - 980800.280) * 1000

    switched_off = MICROG.replace("0.40", "0.00").replace("Instrument Data", "Ocean Load OFF\nInstrument Data")
    assert [added_ugal(NO_LOADING), added_ugal(switched_off)] == pytest.approx([loading] * 2, abs=1e-3)
    assert "ocean loading was left off in 1 report (P1)" in said(combine(NO_LOADING))
    # M2 averages out over two of its periods.
    assert abs(added_ugal(NO_LOADING + "Number of Sets Processed: 25\nSet Interval: 60 min\n")) < 0.2
    observed_factors = NO_LOADING + "  1.923766  1.976926   1.186   1.0700 M2\n"
    assert [added_ugal(MICROG), added_ugal(observed_factors)] == pytest.approx([0, 0], abs=1e-3)
    assert "no effect" in said(combine(MICROG, loading=blq))
    assert "no effect" not in said(combine(NO_LOADING, loading=blq))


def test_admittance_of_zero_is_a_correction_left_off(combine):
    assert "the atmosphere is not applied" in said(combine(MICROG + "Barometric Admittance Factor:  0.00\n"))


def test_joined_reports_are_all_read(combine):
    table = combine(MICROG + MICROG.replace("Name: P1", "Name: P2").replace("980800000", "980801000")).measurements
    assert dict(zip(table["station"], table["g_mgal"].round(3), strict=True)) == {"P1": 980800.28, "P2": 980801.28}
