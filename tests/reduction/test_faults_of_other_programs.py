"""What goes wrong for users of other programs, one test each.

Empty tables and NaN are in test_bad_input, local time in test_saved_files, and the pole table in test_tide.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netadj
from tests.helpers import NO_EARTH, adjust, by_station, datum, run_of, said


def test_errors_differ_from_station_to_station():
    chain = pd.DataFrame({"from": list("AABBCC"), "to": list("BBCCDD"), "dg_mgal": [1.01, 0.99] * 3})
    np.testing.assert_allclose(
        adjust(chain, datum(A=0), robust="none").stations["sigma_ugal"], 10 * np.sqrt([0, 1, 2, 3])
    )


def test_residuals_include_the_scale_factor():
    ties = pd.DataFrame({"from": "A", "to": list("BBC"), "instrument": "M", "dg_mgal": np.array([100, 100, 40]) / 1.01})
    np.testing.assert_allclose(
        adjust(ties, datum(A=0, B=100, C=40), scale="instrument").residuals["residual_ugal"], 0, atol=1e-3
    )


def test_station_whose_readings_are_all_skipped():
    result = adjust(run_of("ABCA", [0, 1, 2, 0.0], skip=[0, 1, 0, 0]), datum(A=0))
    assert by_station(result.stations).to_dict() == pytest.approx({"A": 0, "C": 2})
    assert "every reading of the station B is skipped" in said(result)


def test_cubic_drift_in_several_runs():
    hours, g = np.arange(9), np.tile([0, 1, 3], 3)
    runs = [
        run_of("ABC" * 3, g + np.polyval(drift, hours), start=f"2020-05-0{day}", minutes=60)
        for day, drift in ((1, [1e-3, -0.01, 0.05, 7]), (3, [-2e-3, 0.02, 0, 9]))
    ]
    np.testing.assert_allclose(
        adjust(pd.concat(runs), datum(A=0), drift_degree=3).stations["g_mgal"], [0, 1, 3], atol=1e-7
    )


@pytest.mark.parametrize("model", ["ties", "setups"])
def test_one_station_set_up_twice_in_a_row(model):
    result = adjust(run_of("ABBA", [0, 1.01, 1.02, 0.03]), datum(A=0), model=model)
    assert by_station(result.stations)["B"] == pytest.approx(1)
    assert result.summary["observations"] == {"ties": 1, "setups": 4}[model]


def test_negative_instrument_height():
    table = run_of("ABA", [0, 1, 0.0], "reading_mgal", instrument_height_m=[0, -0.5, 0])
    assert by_station(adjust(table, datum(A=0), **NO_EARTH).stations)["B"] == pytest.approx(1 - 0.1543)


def test_two_meters_at_the_same_second_stay_apart(write):
    for meter, g in (("M", 1.0), ("N", 1.02)):
        run_of("ABA", [0, g, 0], meter=meter).to_csv(write(f"in/{meter}.csv", ""), index=False)
    result = adjust("in", datum(A=0), timezone="UTC", robust="none")
    assert (result.summary["observations"], by_station(result.stations)["B"]) == (6, pytest.approx(1.01))


def test_latitude_and_longitude_keep_their_places(write):
    write("points.csv", "station,lon_deg,lat_deg\nA,19,47\nB,20,48\n")
    adjust(run_of("ABA", [0, 1, 0.0]), datum(A=0), "points.csv").write("out", report=False)
    assert list(netadj.read_table("out/stations.csv")["lat_deg"]) == [47, 48]
    stations, ties = (json.loads(Path(f"out/{name}.geojson").read_text()) for name in ("stations", "ties"))
    assert stations["type"] == ties["type"] == "FeatureCollection"
    assert stations["features"][1]["geometry"] == {"type": "Point", "coordinates": [20, 48]}
    assert stations["features"][1]["properties"]["g_mgal"] == 1
    assert ties["features"][0]["geometry"] == {"type": "LineString", "coordinates": [[19, 47], [20, 48]]}
