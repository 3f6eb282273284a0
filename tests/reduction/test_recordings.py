"""A meter left recording, and what parts runs."""

import pytest

from tests.helpers import NO_EARTH, adjust, by_station, reduce, said
from tests.reduction.surveys import DATUM, HEADER, START, joined, setups_of, stay, trip

# The meter records on A before, between and after two days' trips, which begin at 08:00 and at 56:00.
CAMPAIGN = joined(
    stay("A", -20, 27 * 60), trip("BCBC", 8), stay("A", 12, 43 * 60), trip("CBCB", 56), stay("A", 60, 9 * 60)
)


def hours(setups, column="start"):
    return list((setups[column] - START).dt.total_seconds() / 3600)


def test_each_day_is_a_run_with_short_setups_on_the_base():
    setups = setups_of(CAMPAIGN)
    assert list(setups.groupby("run", sort=False)["station"].sum()) == ["ABCBCA", "ACBCBA"]
    assert list(setups["readings"]) == [11] * 12
    assert hours(setups[setups["station"] == "A"]) == pytest.approx([7 - 1 / 6, 12, 55 - 1 / 6, 60])
    assert list(setups["run_from_pause"]) == [False] * 6 + [True] * 6
    assert not setups["parked"].any()


def test_one_note_names_the_other_readings():
    result = adjust(CAMPAIGN, DATUM, **NO_EARTH)
    assert by_station(result.stations)["C"] == pytest.approx(980003, abs=1e-5)
    (note,) = [message for message in result.messages if "recording" in message.text]
    assert f"the other {len(CAMPAIGN) - 12 * 11:,} readings" in note.text
    assert not note.severity


def test_a_long_lunch_does_not_part_the_run():
    setups = setups_of(joined(trip("ABC", 6), stay("B", 9, 200), trip("CA", 13)))
    assert "".join(setups["station"]) == "ABCBBCA"
    assert setups["run"].nunique() == 1


def test_a_meter_that_reads_once_an_hour_does_not_join_two_days():
    setups = setups_of(joined(trip("ABC", 6), stay("A", 9, 20 * 60, step=60), trip("BCA", 30)))
    assert list(setups.groupby("run")["station"].sum()) == ["ABCA", "ABCA"]


@pytest.mark.parametrize(
    "survey",
    [
        joined(trip("AB", 6), stay("C", 8, 100), trip("BA", 10)),
        joined(*(stay(name, 13 * number, 12 * 60) for number, name in enumerate("ABA"))),
        joined(*(stay(name, 3 * number, minutes) for number, (name, minutes) in enumerate([("A", 90), ("B", 130)]))),
        stay("A", 0, 3000),
    ],
)
def test_long_setups_are_kept_whole(survey):
    assert setups_of(survey)["readings"].sum() == len(survey)


def test_a_meter_that_only_records_is_flagged_but_used():
    setups = setups_of(joined(trip("ABA", 6), stay("A", 0, 3000, meter="N")))
    assert list(setups["parked"]) == [False, False, False, True]


def test_the_limit_and_a_restore_edit_keep_a_recording(write):
    edits = write("edits.csv", HEADER + "restore,,,,A,\n")
    for setups in (setups_of(CAMPAIGN, longest_setup_hours=50), setups_of(CAMPAIGN, edits)):
        assert setups["readings"].sum() == len(CAMPAIGN)


def test_a_name_or_an_edit_begins_a_run_that_is_not_from_a_pause(write):
    days = [trip("ABA", 8 + 24 * day) for day in range(3)]
    edits = write("edits.csv", HEADER + "run,M,2021-04-14T08:00:00Z,,,\n")
    assert list(setups_of(joined(*days), edits)["run_from_pause"][::3]) == [False, False, True]
    named = joined(*(day.assign(run=f"day {number}") for number, day in enumerate(days)))
    assert not setups_of(named)["run_from_pause"].any()


def test_four_days_in_benin(shared):
    result = reduce(shared / "field-files/cg5/benin.txt", **NO_EARTH)
    used = result.readings[~result.readings["skip"]]
    assert used.groupby("run")["station"].agg(["first", "last"]).to_numpy().tolist() == [["1", "1"]] * 4
    assert "left recording" in said(result)


def test_setups_carry_their_conditions():
    survey = trip("AB", 8, minutes=2).assign(
        observer="Kiss", temperature_c=[10, None, 14, None, None, None], pressure_hpa=1003.25, height_m=0.0, lat_deg=47
    )
    setups = setups_of(survey.assign(lon_deg=19))
    assert list(setups["observer"]) == ["Kiss", "Kiss"]
    assert list(setups["temperature_c"]) == pytest.approx([12, float("nan")], nan_ok=True)
    assert list(setups["pressure_anomaly_hpa"]) == pytest.approx([-10, -10])
