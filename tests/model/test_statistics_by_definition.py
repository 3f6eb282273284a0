"""The tests, the robust weights and the errors of a robust result, each computed from its definition."""

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, optimize, stats

from tests import dense
from tests.helpers import adjust, by_station, datum, run_of
from tests.surveys import PLAIN, datum_of, ties


def test_chi_square_test():
    table = ties().assign(sigma_ugal=9.0)
    expected = dense.solve(table, datum_of("A"))
    statistic = np.sum((expected.residuals / 9) ** 2)
    found = adjust(table, datum_of("A"), **PLAIN).summary["tests"]["chi_square"]
    chance = 2 * min(stats.chi2.sf(statistic, expected.dof), stats.chi2.cdf(statistic, expected.dof))
    assert [found["statistic"], found["p_value"]] == pytest.approx([statistic, chance])


def test_error_of_a_robust_result_holds_its_distance_from_the_solution_without_the_outlier():
    table = ties()
    table.loc[7, "dg_mgal"] += 0.2
    result = adjust(table, datum_of("A"), scale="none", robust="huber")
    assert list(np.flatnonzero(result.residuals["outlier"])) == [7]
    # An outlier keeps the weight of an observation whose error is its own residual.
    screened = table.copy()
    screened.loc[7, "sigma_ugal"] = 200
    screened = dense.solve(screened, datum_of("A"))
    shift = (by_station(result.stations) - screened.g_mgal) * 1000
    assert (shift.abs() / screened.sigma_ugal).drop("A").max() > 0.3
    expected = np.hypot(dense.solve(table.drop(index=7), datum_of("A")).sigma_ugal, shift)
    np.testing.assert_allclose(by_station(result.stations, "sigma_ugal"), expected, rtol=0.005, atol=1e-4)
    np.testing.assert_allclose(np.diag(result.covariance()), result.stations["sigma_ugal"] ** 2, atol=1e-6)


def test_error_of_a_robust_rate_holds_the_distance_too():
    table = ties(days_apart=200)
    table.loc[[7, 27], "dg_mgal"] += [0.2, -0.15]
    settings = {"scale": "none", "estimate_rate": "D", "epoch": "2020-01-01"}
    result = adjust(table, datum_of("A"), robust="huber", **settings)
    clean = dense.solve(table.drop(index=[7, 27]), datum_of("A"), epoch=pd.Timestamp("2020"), rates={"D": None})
    found, (rate, sigma) = result.stations.set_index("station").loc["D"], clean.estimate("rate", "D")
    assert abs(found["rate_ugal_per_year"] - rate) > 0.4 * sigma
    assert found["rate_sigma_ugal_per_year"] == pytest.approx(
        np.hypot(sigma, found["rate_ugal_per_year"] - rate), rel=0.02
    )


@pytest.mark.parametrize("share", [0.97, 1.03])
def test_an_outlier_is_what_passes_students_limit_for_the_whole_network(share):
    others = np.array([-9.0, -4, -1, 0, 2, 5, 7])
    limit = stats.t.isf((1 - 0.95 ** (1 / 8)) / 2, 6) * others.std(ddof=1) * np.sqrt(1 + 1 / 7)
    table = pd.DataFrame({"from": "A", "to": "B", "dg_mgal": 1 + np.append(others, share * limit) / 1000})
    result = adjust(table, datum(A=0), **PLAIN)
    assert result.residuals["outlier"].tolist() == [False] * 7 + [share > 1]
    kept = result.residuals["residual_ugal"][: 7 if share > 1 else 8]
    assert result.instruments["rms_without_outliers_ugal"][0] == pytest.approx(np.sqrt(np.mean(kept**2)))


@pytest.mark.parametrize("share", [0.97, 1.03])
def test_a_drift_is_significant_beyond_students_limit(share):
    noise = np.array([1.0, -1, -2, 2, 1, -1])
    # Six setups, less two levels and the drift; the times differ from their station's mean by −2, 0 and 2 hours.
    rate = share * stats.t.isf(0.025, 3) * np.sqrt(noise @ noise / 3 / 16)
    table = run_of("ABABAB", np.tile([0, 1], 3) + (noise + rate * np.arange(6)) / 1000, minutes=60)
    assert adjust(table, datum(A=0), **PLAIN).runs["drift_significant"][0] == (share > 1)


def huber(v, dof):
    expected = integrate.quad(lambda z: min(z**2, 1.4**2) * stats.norm.pdf(z), -10, 10, points=[-1.4, 1.4])[0]
    scale = optimize.brentq(lambda s: np.minimum((v / s) ** 2, 1.4**2).sum() - dof * expected, 0.1, 1000)
    return np.minimum(1, 1.4 * scale / np.abs(v))


def mfv(v, dof):
    dihesion = optimize.brentq(lambda e: np.sum((3 * v**2 - e**2) / (e**2 + v**2) ** 2), 3, 1000)
    return 1 / (1 + (v / (2 * dihesion)) ** 2)


@pytest.mark.parametrize("weights", [huber, mfv])
def test_first_reweighting(weights):
    table = ties().drop(columns="sigma_ugal")
    table.loc[7, "dg_mgal"] += 0.1
    plain = dense.solve(table, datum_of("A"))
    result = adjust(table, datum_of("A"), scale="none", robust=weights.__name__, iterations=1)
    np.testing.assert_allclose(result.residuals["weight"], weights(plain.residuals, plain.dof), rtol=1e-4)
