"""The errors of the batch's changes, of compare and of yearly factors, against dense algebra."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import netadj
from tests import dense, surveys
from tests.helpers import adjust, by_station, said
from tests.surveys import PLAIN, datum_of


def year_of(year, **options):
    table = surveys.loops(seed=year, **options)
    return table.assign(
        time=table["time"] + (pd.Timestamp(f"{year}-05-02") - surveys.EPOCH), run=table["run"] + 10 * year
    )


def batch(write, years, fixed=None, more="", **settings):
    for number, table in enumerate(years):
        write(f"lib/{number}.csv", table.assign(time=table["time"].dt.tz_localize("UTC")).to_csv(index=False))
    lines = ['library = "lib"', *(['fixed = "fixed.csv"'] if fixed is not None else []), "[settings]"]
    if fixed is not None:
        write("fixed.csv", fixed.to_csv(index=False))
    lines += [f'{name} = "{value}"' for name, value in (PLAIN | settings).items()]
    return netadj.run_batch(write("netadj.toml", "\n".join([*lines, more])), report=False)


@pytest.mark.parametrize("stations", ["A", "AE"])
def test_shared_datum_error_cancels(write, stations):
    years, fixed = [year_of(2020), year_of(2021, runs=3)], datum_of(stations, sigma_ugal=10.0)
    variance, shares = 0.0, []
    for table in years:
        unit = dense.datum_unit(adjust(table, fixed, datum="weighted", **PLAIN), fixed)
        solution = dense.solve(table, fixed, "weighted", datum_unit=unit)
        shares.append(solution.covariance[list(stations)] / 10.0)
        variance += solution.sigma_ugal**2 - (shares[-1] ** 2).sum(axis=1)
    expected = np.sqrt((variance + ((shares[1] - shares[0]) ** 2).sum(axis=1))[list("BCD")])
    assert expected.max() < 7
    found = batch(write, years, fixed, datum="weighted").changes
    np.testing.assert_allclose(by_station(found, "sigma_ugal")[list("BCD")], expected, rtol=0.01)
    assert not by_station(found, "significant")["A"]

    for covariance in (True, False):
        for name, table in zip("ab", years, strict=True):
            adjust(table, fixed, datum="weighted", **PLAIN).write(name, report=False, covariance=covariance)
        compared = netadj.compare("a", "b")
        if covariance or len(stations) == 1:
            np.testing.assert_allclose(by_station(compared.differences, "sigma_ugal")[list("BCD")], expected, rtol=0.01)
        else:
            assert "Adjust both with --covariance" in said(compared)


def test_free_years_are_brought_to_their_common_stations(write):
    years = [year_of(2020, route="ABCDACBDA"), year_of(2021, route="ABCEACBEA")]
    solutions = [dense.solve(table, datum_of("ABC"), "free") for table in years]
    found = batch(write, years, datum="free").changes
    change = (solutions[1].g_mgal - solutions[0].g_mgal).dropna() * 1000
    sigma = np.hypot(solutions[0].sigma_ugal[:3], solutions[1].sigma_ugal[:3])
    np.testing.assert_allclose(found["change_ugal"], change, atol=0.01)
    np.testing.assert_allclose(found["sigma_ugal"], sigma, rtol=1e-3)
    compared = netadj.compare("results/years/2021", "results/years/2020").differences
    np.testing.assert_allclose(compared["t"], change / sigma, atol=0.01)


def test_yearly_factors_carry_their_errors_into_g(write):
    """With one year, applying its factors must give the errors of estimating them, but for the degrees of freedom."""
    table, fixed = year_of(2020, meters="MN"), datum_of("AC")
    batch(write, [table], fixed, "[variants.yearly]\nyearly_factors = true", scale="instrument")
    solution = dense.solve(table, fixed, scaled="instrument")
    assert solution.sigma_ugal["D"] > 2 * solution.sigma_ugal["C"] + 5
    found = by_station(Path("results/joint/yearly/stations.csv"), "sigma_ugal")
    np.testing.assert_allclose(found, solution.sigma_ugal, rtol=0.01, atol=1e-6)
