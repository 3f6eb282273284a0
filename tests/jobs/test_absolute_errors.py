"""The signs and the errors of absolute values, against calculations by hand."""

import numpy as np
import pandas as pd
import pytest

import netadj
from tests.helpers import adjust, by_station
from tests.samples import blq

PLACE = {"station": "P1", "lat_deg": 47.5, "lon_deg": 19.0, "height_m": 150.0}
APPLIED = {"tide_applied": 1, "pole_applied": 1, "pressure_applied": 1}


def measured(times, ugal, **columns):
    table = {"time": pd.to_datetime(times), "g_mgal": 980800 + np.array(ugal) / 1000, "instrument_height_m": 0.0}
    return pd.DataFrame(PLACE | APPLIED | table | columns)


def test_a_value_at_an_effective_height_is_larger_at_the_mark(write):
    # Gravity 1.2 m up is less than at the mark by 300 · 1.2 − 5 · 1.2² = 352.8 µGal.
    fixed = write("fixed.csv", "station,gravity_eff,h_eff,a,b\nA,980800000,1.2,-300,5\n")
    result = adjust(pd.DataFrame({"from": ["A"], "to": ["B"], "dg_mgal": [1.0]}), fixed)
    assert by_station(result.stations)["A"] == pytest.approx(980800.3528, abs=1e-7)


def test_the_gradient_beside_an_effective_height_reduces_readings_too(write):
    fixed = write("fixed.csv", "station,gravity_eff,h_eff,a,b\nP1,980800000,1.2,-300,5\n")
    result = netadj.combine_absolute(measured(["2020-05-01"], [0], instrument_height_m=1.2), points=fixed)
    assert result.fixed["g_mgal"][0] == pytest.approx(980800.3528, abs=1e-7)


def test_loading_is_added_to_an_absolute_value_as_to_a_reading(write):
    # S2 alone, 50 nm/s² upwards and in phase with the Sun at Greenwich: its crests are at noon and midnight UTC.
    loading = write("site.blq", blq([50 * (wave == 1) for wave in range(11)], [0] * 11))
    raw = measured(["2020-03-20 12:00", "2020-09-22 06:00"], [0, 0], tide_applied=0)
    plain, loaded = (
        netadj.combine_absolute(raw, settings=netadj.Settings(groups="elastic", loading=file)).measurements["g_mgal"]
        for file in (None, loading)
    )
    np.testing.assert_allclose((loaded - plain) * 1000, [5, -5], atol=1)


def test_low_pressure_lowers_an_absolute_value():
    raw = measured(["2020-05-01"], [0], pressure_applied=0, pressure_hpa=1003.25, height_m=0.0)
    assert netadj.combine_absolute(raw).fixed["g_mgal"][0] == pytest.approx(980800 - 0.003, abs=1e-7)


def test_error_of_the_transfer_to_the_mark_holds_the_gradients_covariance():
    gradient = {"gradient_ugal_per_m": 290, "gradient_quadratic_ugal_per_m2": 8, "gradient_covariance": -45}
    gradient |= {"gradient_sigma_ugal_per_m": 10, "gradient_quadratic_sigma_ugal_per_m2": 5}
    raw = measured(["2020-05-01"], [0], instrument_height_m=1.3, sigma_ugal=2.0, system_sigma_ugal=3.0)
    (row,) = netadj.combine_absolute(raw, points=pd.DataFrame([PLACE | gradient])).fixed.to_dict("records")
    powers = np.array([1.3, 1.3**2])
    assert row["g_mgal"] == pytest.approx(980800 + powers @ [290, 8] / 1000, abs=1e-7)
    assert row["sigma_ugal"] ** 2 == pytest.approx(powers @ [[100, -45], [-45, 25]] @ powers + 4 + 9)


@pytest.mark.parametrize("ugal", [[0, 5, 13, 19], [0, 25, 3, 40]], ids=["within the errors", "scattered"])
def test_rate_and_value_at_an_epoch_are_those_of_a_weighted_line(ugal):
    years, sigma = np.array([-8, -6, -2, -1]), np.array([2.0, 5.0, 3.0, 4.0])
    raw = measured(pd.Timestamp("2020-01-01") + pd.to_timedelta(years * 365.25, "D"), ugal, sigma_ugal=sigma)
    result = netadj.combine_absolute(raw, settings=netadj.Settings(epoch="2020-01-01"))
    line, covariance = np.polyfit(years, ugal, 1, w=1 / sigma, cov="unscaled")
    covariance *= max(np.sum(((np.polyval(line, years) - ugal) / sigma) ** 2) / 2, 1)
    values = [result.rates["rate_ugal_per_year"][0], (result.fixed["g_mgal"][0] - 980800) * 1000]
    errors = [result.rates["rate_sigma_ugal_per_year"][0], result.fixed["sigma_ugal"][0]]
    assert values == pytest.approx(line, abs=1e-4)
    assert errors == pytest.approx(np.sqrt(np.diag(covariance)), rel=1e-5)
