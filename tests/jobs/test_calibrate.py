"""Calibration: periodic errors, the fit to the line, and what each option does."""

import numpy as np
import pandas as pd
import pytest

import netadj
from tests import dense
from tests.helpers import NO_EARTH, said
from tests.surveys import TRUE_MGAL, datum_of, loops, ties

LINE, FACTOR, PERIOD = datum_of("ABCDE"), 0.9993, 71.0
METERS = '["M"]\nconstant_mgal_per_unit = 1.0\n\n["N"]\nconstant_mgal_per_unit = 1.0\n'


def dial_readings(amplitude_ugal, meters="M"):
    """Return dials whose reading, with the periodic correction, times the factor, is gravity."""
    table = loops(meters=meters, runs=4, noise_ugal=4).drop(columns="sigma_ugal")
    true = table.pop("reduced_mgal")
    dial = true = true - true.groupby(table["run"]).transform("mean") + 4000
    for _ in range(4):
        dial = (true - amplitude_ugal / 1000 * np.sin(2 * np.pi * dial / PERIOD + np.radians(50))) / FACTOR
    return table.assign(dial=dial)


@pytest.fixture
def calibrate(write):
    def run(table, line=LINE, edits=None, **settings):
        meters, settings = write("meters.toml", METERS), netadj.Settings(**NO_EARTH | settings)
        return netadj.calibrate(table, line=line, instruments=meters, edits=edits, settings=settings)

    return run


def test_periodic_error_and_factor_together(calibrate):
    table = dial_readings(70)
    result = calibrate(table, estimate_periodic="71")
    expected = dense.solve(table.assign(reduced_mgal=table["dial"]), LINE, scaled="instrument", periods={"M": [PERIOD]})
    (factor,), (wave,) = result.instruments.to_dict("records"), result.periodic.to_dict("records")
    assert factor["scale"] == pytest.approx(expected.scale["M", 0], abs=1e-8)
    assert factor["scale_sigma"] == pytest.approx(expected.scale_sigma["M", 0], rel=1e-3)
    assert factor["scale"] == pytest.approx(FACTOR, abs=3 * factor["scale_sigma"])
    assert (wave["amplitude_ugal"], wave["phase_deg"]) == (pytest.approx(70, abs=4), pytest.approx(50, abs=4))
    assert result.messages == ()


def test_the_written_entries_take_the_errors_out(write, cli):
    dial_readings(70).to_csv(write("book.csv", ""), index=False)
    write("meters.toml", METERS)
    write("line.csv", LINE.to_csv(index=False))
    common = (
        "calibrate book.csv --line line.csv --timezone UTC --no-tide --no-pole --no-height --instruments meters.toml"
    )
    assert "amplitude_ugal" in cli(f"{common} --estimate-periodic 71 -o first").output
    cli(f"{common} --instruments first/periodic.toml --instruments first/scales.toml -o again")
    assert netadj.read_table("first/periodic.csv")["period"].tolist() == [PERIOD]
    (again,) = netadj.read_table("again/instruments.csv").to_dict("records")
    assert again["scale"] == pytest.approx(again["catalog_scale"], abs=5e-6)
    assert again["rms_ugal"] < 5


def test_a_period_or_a_coefficient_may_concern_one_meter(calibrate):
    table = dial_readings(0, "MN").assign(temperature_c=lambda table: np.arange(len(table)) % 7)
    result = calibrate(table, estimate_periodic="N=71", estimate_temperature="M")
    assert (result.periodic["instrument"].tolist(), result.coefficients["instrument"].tolist()) == (["N"], ["M"])
    with pytest.raises(netadj.NetadjError, match="names 'X', but the meters are M, N"):
        calibrate(table, estimate_periodic="X=71")


def test_a_misfit_far_above_the_repeatability_is_named(calibrate):
    assert calibrate(dial_readings(0)).messages == ()
    text = said(calibrate(dial_readings(70)))
    assert "M misfits the line" in text
    assert "--estimate-periodic" in text


def test_a_changed_station_is_noticed_and_can_be_released(calibrate, write):
    line = LINE.assign(g_mgal=LINE["g_mgal"] + 0.08 * (LINE["station"] == "C"))
    assert "misfits the line" in said(calibrate(ties(), line))
    assert "misfits the line" not in said(calibrate(ties(), line.assign(sigma_ugal=50.0)))
    edits = write("edits.csv", "action,instrument,time,until,station,value\nrelease,,,,C,\n")
    result, expected = calibrate(ties(), line, edits), dense.solve(ties(), datum_of("ABDE"), scaled="instrument")
    assert result.instruments["scale"][0] == pytest.approx(expected.scale["M", 0], abs=1e-8)
    assert "C" not in {*result.sides["from"], *result.sides["to"]}
    assert "misfits the line" not in said(result)


def test_mean_of_the_sides_holds_the_catalogues_factor():
    factors = np.array([1.0002, 1.0005, 1.0011])
    known = (TRUE_MGAL[["B", "D", "E"]] - TRUE_MGAL["A"]).to_numpy()
    table = pd.DataFrame({"from": "A", "to": list("BDE"), "dg_mgal": known / factors * 1.01, "catalog_scale": 1.01})
    (row,) = netadj.calibrate(table, line=LINE).instruments.to_dict("records")
    assert row["scale_mean_of_ties"] == pytest.approx(factors.mean(), abs=1e-9)
    assert row["scale_mean_of_ties_sigma"] == pytest.approx(factors.std(ddof=1) / np.sqrt(3))


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ({"datum": "free"}, "--datum free has no effect"),
        ({"scale": "instrument-year"}, "--scale instrument-year has no effect"),
        ({"robust": "huber"}, "--robust huber has no effect"),
        ({"iterations": 2}, "--iterations 2 has no effect"),
        ({"variance_components": True}, "--variance-components has no effect"),
        ({"tie_error": "scatter"}, "--tie-error scatter has no effect"),
        ({"sigma_ugal": 1.0}, "the global χ² test fails for M"),
    ],
)
def test_an_option_acts_or_says_that_it_does_not(calibrate, settings, text):
    assert text in said(calibrate(ties().drop(columns="sigma_ugal"), **settings))
