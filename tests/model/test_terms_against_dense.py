"""Rates, periodic errors, drifts, tares and weights: each value and its error against the dense solution."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import netadj
from tests import dense
from tests.helpers import CLASSICAL, NO_EARTH, adjust, by_station, largest_miss_ugal, reduce, run_of
from tests.samples import CG5_COLUMNS, CG5_HEADER, cg5_row
from tests.surveys import EPOCH, PLAIN, TRUE_MGAL, datum_of, loops, ties

RATES = {"A": 4.0, "B": -7.0, "C": 12.0, "D": -15.0}


def assert_same_stations(result, expected):
    assert result.summary["dof"] == expected.dof
    assert largest_miss_ugal(result, expected.g_mgal) < 0.01
    sigma = by_station(result.stations, "sigma_ugal")
    np.testing.assert_allclose(sigma, expected.sigma_ugal[sigma.index], rtol=1e-3, atol=0.02)


@pytest.mark.parametrize("survey", [ties, loops])
@pytest.mark.parametrize("datum", ["fixed", "weighted"])
@pytest.mark.parametrize("estimated", [(), ("C", "D"), ("B", "C")])
def test_rates(write, survey, datum, estimated):
    table = survey(rates=RATES, days_apart=200)
    # Each datum value holds at a time of its own, years from the epoch.
    fixed = datum_of("AB", sigma_ugal=[4.0, 6.0], time=EPOCH + pd.to_timedelta([-3 * 365.25, 5 * 365.25], "D"))
    fixed["g_mgal"] += np.array([-3 * RATES["A"], 5 * RATES["B"]]) / 1000
    known = write("rates.csv", "station,rate_ugal_per_year\n" + "".join(f"{s},{r}\n" for s, r in RATES.items()))
    result = adjust(table, fixed, datum=datum, epoch="2020-01-01", rates=known, estimate_rate=estimated, **PLAIN)
    expected = dense.solve(
        table,
        fixed,
        datum,
        datum_unit=dense.datum_unit(result, fixed) if datum == "weighted" else None,
        epoch=EPOCH,
        rates=RATES | dict.fromkeys(estimated),
    )
    assert_same_stations(result, expected)
    assert largest_miss_ugal(result, TRUE_MGAL) < 20
    stations = result.stations.set_index("station")
    for name in estimated:
        found = stations.loc[name, ["rate_ugal_per_year", "rate_sigma_ugal_per_year"]].tolist()
        assert found == pytest.approx(expected.estimate("rate", name), rel=1e-3)
    for name in RATES.keys() - set(estimated):
        assert stations.loc[name, "rate_ugal_per_year"] == RATES[name]


def test_drift_and_tares():
    table = loops(route="ABCDEABCDEABCA")
    table["drift_degree"] = table["run"] % 3 + 1
    table["tare"] = (table["run"] < 3) & np.isin(table.groupby("run").cumcount(), (4, 9))
    table["reduced_mgal"] += table.groupby("run")["tare"].cumsum() * 0.05
    result, expected = adjust(table, datum_of("A"), **PLAIN), dense.solve(table, datum_of("A"))
    assert_same_stations(result, expected)

    limit = stats.t.isf(0.025, expected.dof)
    tares = result.tares.sort_values("time")
    value, sigma = np.transpose([expected.estimate("tare", run, number) for run in range(3) for number in (0, 1)])
    np.testing.assert_allclose(tares["tare_ugal"], value, rtol=1e-5)
    np.testing.assert_allclose(tares["tare_sigma_ugal"], sigma, rtol=1e-5)
    np.testing.assert_allclose(tares["tare_t"], value / sigma, rtol=1e-5)

    for found, (run, rows) in zip(
        result.runs.sort_values("start").to_dict("records"), table.groupby("run"), strict=True
    ):
        # The dense polynomial starts with the run; netadj gives the slope at its mean time.
        middle, degree = (rows["time"].mean() - rows["time"].min()) / pd.Timedelta("1h"), run % 3 + 1
        slope, sigma = expected.combined({("drift", run, p): p * middle ** (p - 1) for p in range(1, degree + 1)})
        assert [found["drift_ugal_per_h"], found["drift_sigma_ugal_per_h"]] == pytest.approx([slope, sigma], rel=1e-4)
        assert found["drift_significant"] == (abs(slope) > limit * sigma)
        assert found["rms_ugal"] == pytest.approx(np.sqrt(np.mean(expected.residuals[rows.index] ** 2)))
        hours = (rows["time"] - rows["time"].min()) / pd.Timedelta("1h")
        drift = sum(expected.unknowns["drift", run, p] * (hours**p - middle**p) for p in range(1, degree + 1))
        drift += sum(expected.unknowns.get(("tare", run, n), 0) * (rows["tare"].cumsum() > n) for n in (0, 1))
        np.testing.assert_allclose(result.residuals["drift_ugal"][rows.index], drift, atol=0.01)
        if degree > 1:
            highest = [found[f"drift{degree}_ugal_per_h{degree}"], found[f"drift{degree}_sigma_ugal_per_h{degree}"]]
            assert highest == pytest.approx(expected.estimate("drift", run, degree), rel=1e-4)


def test_periodic_errors():
    table, fixed = loops(meters="MN", runs=10), datum_of("ABCDE")
    table["dial"] = table["reduced_mgal"]
    table["reduced_mgal"] -= 0.030 * np.sin(2 * np.pi * table["dial"] / 7.88 + np.radians(140))
    result = adjust(table, fixed, estimate_periodic=("7.88", "N=35.47"), **PLAIN)
    expected = dense.solve(table, fixed, periods={"M": [7.88], "N": [7.88, 35.47]})
    assert_same_stations(result, expected)
    assert len(result.periodic) == 3
    for row in result.periodic.to_dict("records"):
        # a sin(x + φ) = a cos φ sin x + a sin φ cos x
        sine, cosine = ((kind, row["instrument"], row["period"]) for kind in ("sin", "cos"))
        s, c = expected.unknowns[sine], expected.unknowns[cosine]
        amplitude = np.hypot(s, c)
        along = expected.combined({sine: s / amplitude, cosine: c / amplitude})[1]
        across = expected.combined({sine: -c / amplitude**2, cosine: s / amplitude**2})[1]
        found = [row[name] for name in ("amplitude_ugal", "phase_deg", "amplitude_sigma_ugal", "phase_sigma_deg")]
        assert found == pytest.approx(
            [amplitude, np.degrees(np.arctan2(c, s)) % 360, along, np.degrees(across)], rel=1e-4
        )
        if row["period"] == 7.88:
            assert (row["amplitude_ugal"], row["phase_deg"]) == (pytest.approx(30, abs=8), pytest.approx(140, abs=15))


def test_an_estimated_periodic_error_includes_the_catalogues(write):
    table = loops().rename(columns={"reduced_mgal": "dial"})
    meter = '["M"]\nconstant_mgal_per_unit = 1.0\n'
    listed = meter + "periodic = [{ period = 7.88, amplitude_ugal = 20, phase_deg = 50 }]\n"
    one, other = (
        adjust(table, datum_of("ABCDE"), None, write("m.toml", text), estimate_periodic="7.88", **NO_EARTH, **PLAIN)
        for text in (meter, listed)
    )
    pd.testing.assert_frame_equal(one.periodic, other.periodic, rtol=1e-4)


def test_factor_is_the_catalogues_times_the_estimated_one():
    table, fixed = ties(), datum_of("AE")
    result = adjust(table.assign(catalog_scale=1.25), fixed, scale="instrument", robust="none")
    expected = dense.solve(table, fixed, scaled="instrument")
    (row,), k, sigma = result.instruments.to_dict("records"), expected.scale["M", 0], expected.scale_sigma["M", 0]
    assert row["scale"] == pytest.approx(1.25 * k, abs=1e-9)
    assert [row["scale_sigma"], row["scale_t"]] == pytest.approx([1.25 * sigma, (k - 1) / sigma], rel=1e-4)
    assert row["rms_ugal"] == pytest.approx(np.sqrt(np.mean(expected.residuals**2)))


def test_weighted_datum_is_weighed_against_the_noise_that_the_ties_show():
    table, fixed = ties(noise_ugal=60).drop(columns="sigma_ugal"), datum_of("ACE", sigma_ugal=[8.0, 12.0, 15.0])
    noise = 1.0
    for _ in range(15):
        expected = dense.solve(table.assign(sigma_ugal=noise), fixed, "weighted")
        noise = expected.sigma0
    result = adjust(table, fixed, datum="weighted", **PLAIN)
    assert largest_miss_ugal(result, expected.g_mgal) < 0.3
    np.testing.assert_allclose(
        result.stations["sigma_ugal"], expected.sigma_ugal[result.stations["station"]], rtol=0.02
    )


def test_variance_components_are_those_that_reproduce_themselves():
    table = pd.concat([ties(noise_ugal=5, seed=1), ties(noise_ugal=25, meter="N", seed=2)], ignore_index=True)
    table, noise = table.drop(columns="sigma_ugal"), pd.Series({"M": 1.0, "N": 1.0})
    for _ in range(10):
        expected = dense.solve(table.assign(sigma_ugal=table["instrument"].map(noise)), datum_of("A"))
        sums = table.assign(v=expected.residuals**2, r=expected.redundancy).groupby("instrument")[["v", "r"]].sum()
        noise = np.sqrt(sums["v"] / sums["r"])
    result = adjust(table, datum_of("A"), variance_components=True, **PLAIN)
    np.testing.assert_allclose(result.instruments["sigma0_ugal"], noise, rtol=0.05)
    np.testing.assert_allclose(
        result.stations["sigma_ugal"], expected.sigma_ugal[result.stations["station"]], rtol=0.05
    )


def test_a_reading_with_a_larger_sd_weighs_less(write):
    rows = [(1, 0.000, 0.010), (2, 1.000, 0.010), (2, 1.050, 0.020), (1, 0.030, 0.040), (2, 1.020, 0), (1, 0.0, 0.010)]
    clocks = ["10:00:00", "10:40:00", "10:42:00", "11:20:00", "12:00:00", "12:40:00"]
    text = "".join(cg5_row(s, 4000 + g, clock, sd=sd) for (s, g, sd), clock in zip(rows, clocks, strict=True))
    dump = write("dump.txt", CG5_HEADER + CG5_COLUMNS + text)
    settings = {"weights": "sd", "drift_degree": 0, "tide": False, "pole": False}
    # SD = 0 counts as the meter's usual one, which is 10 µGal.
    on_1, on_2 = np.average([0, 30, 0], weights=[1, 1 / 16, 1]), np.average([0, 50, 20], weights=[1, 1 / 4, 1])
    for model in ("setups", "readings"):
        result = adjust(dump, pd.DataFrame({"station": ["1"], "g_mgal": [0.0]}), model=model, **settings, **PLAIN)
        assert by_station(result.stations)["2"] * 1000 == pytest.approx(1000 + on_2 - on_1, abs=1e-3)


@pytest.mark.parametrize(("route", "degree"), [("ABABA", 1), ("ABAB", 1), ("ABCBABCBA", 2), ("ABCABCA", 1)])
def test_error_of_a_tie_is_propagated_from_its_setups(route, degree):
    rng = np.random.default_rng(len(route))
    hours, sigma = np.cumsum(rng.integers(1, 12, len(route))) / 6, rng.uniform(5, 20, len(route))
    values = np.array([TRUE_MGAL[name] - 976000 for name in route]) + (30 * hours + rng.normal(0, sigma)) / 1000
    table = run_of(route, values, sigma_ugal=sigma, drift_degree=degree)
    table["time"] = EPOCH + pd.to_timedelta(np.round(hours * 60), "min")

    powers = hours[:, None] ** np.arange(1, degree + 1)
    design = np.hstack([powers, pd.get_dummies(list(route)).to_numpy(dtype=float)])
    solver = np.linalg.pinv(design / sigma[:, None]) / sigma
    residuals = (values - design @ solver @ values) * 1000 / sigma
    unit = np.sqrt(residuals @ residuals / (len(route) - design.shape[1]))
    steps = np.diff(np.eye(len(route)) - powers @ solver[:degree], axis=0)
    for tie in reduce(table).ties.to_dict("records"):
        signs = {tie["from"] + tie["to"]: 1, tie["to"] + tie["from"]: -1}
        mean = np.mean([signs[route[i : i + 2]] * step for i, step in enumerate(steps) if route[i : i + 2] in signs], 0)
        assert tie["dg_mgal"] == pytest.approx(mean @ values, abs=1e-7)
        assert tie["sigma_ugal"] == pytest.approx(unit * np.linalg.norm(mean * sigma), rel=1e-4)


def test_gradient_and_its_covariance():
    height = np.tile([0.25, 0.7, 1.4, 1.0], 4)
    values = 4000 - (290 * height + 12 * height**2 + np.random.default_rng(1).normal(0, 3, 16)) / 1000
    table = run_of("A" * 16, values, "reading_mgal", minutes=6, instrument_height_m=height + 0.2)
    meter = pd.DataFrame({"instrument": ["M"], "scale": [1.0]})
    settings = netadj.Settings(tide=False, pole=False, robust="none", **CLASSICAL)
    result = netadj.fit_gradient(table, degree=2, instruments=meter, settings=settings)
    height = result.residuals["sensor_height_m"].to_numpy()
    design = np.column_stack([-height, -(height**2), np.ones(16), np.arange(16)])
    x, (squares,), *_ = np.linalg.lstsq(design, (values - 4000) * 1000)
    covariance = squares / 12 * np.linalg.inv(design.T @ design)
    names = ["ugal_per_m", "quadratic_ugal_per_m2", "sigma_ugal_per_m", "quadratic_sigma_ugal_per_m2", "covariance"]
    found = [result.gradients[f"gradient_{name}"][0] for name in names]
    assert found == pytest.approx([*x[:2], *np.sqrt(np.diag(covariance)[:2]), covariance[0, 1]], rel=1e-5)
