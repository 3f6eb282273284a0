"""A maker's calibration table as a table of its own, and the tutorial's LaCoste field book."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from netadj import NetadjError
from tests import lacoste_book
from tests.helpers import DATA, NO_EARTH, ROOT, adjust, by_station, largest_miss_ugal, reduce, said

BOOK = """station,instrument,time,dial
A,G-1,2024-05-07T07:00Z,2010.0
B,G-1,2024-05-07T08:00Z,2120.0
A,G-1,2024-05-07T09:00Z,2010.0
"""
TWO_METERS = BOOK + BOOK.partition("\n")[2].replace("G-1", "G-12")
TABLE = "counter_reading,value_mgal,interval_factor\n2000,2050.00,1.02500\n2100,2152.50,1.02510\n"
TUTORIAL = DATA / "tutorial"


@pytest.mark.parametrize(
    ("table", "settings"),
    [
        (TABLE, {}),
        ("sep=,\n" + TABLE.replace("factor\n", "factor\n-,-,-\n"), {}),
        (TABLE.replace(",", ";").replace(".", ","), {}),
        ("Dial,mGal\n2100,2152.5\n2000,2050\n2200,2255.01\n", {}),
        (
            "Counter Reading,Value in Milligals,Factor for Interval,," * 2 + "\n2000,2050,1.025,,2100,2152.5,1.0251\n",
            {},
        ),
        ("instrument," + TABLE.replace("\n2", "\ng 1,2").replace("g 1", "G-1"), {}),
        (TABLE.partition("\n")[2], {"columns": "counter,value_mgal,interval_factor"}),
    ],
)
def test_table_converts_the_dial(write, table, settings):
    result = reduce(write("book.csv", BOOK), instruments=write("table.csv", table), **NO_EARTH, **settings)
    assert list(result.readings["reading_mgal"][:2]) == pytest.approx([2050 + 10 * 1.025, 2152.5 + 20 * 1.0251])
    assert not any(message.severity for message in result.messages)


def test_table_joins_the_meters_entry(write):
    files = [write("meters.toml", '["LCR-1"]\naliases = ["G-1"]\nscale = 1.001\n'), write("table.csv", TABLE)]
    rows = reduce(write("book.csv", BOOK), instruments=files, **NO_EARTH).readings
    assert (rows["instrument"][0], rows["reduced_mgal"][0]) == ("LCR-1", pytest.approx(2060.25 * 1.001))


def test_each_of_two_meters_needs_to_be_named(write):
    book = write("book.csv", TWO_METERS)
    with pytest.raises(NetadjError, match=r"table.csv: .*which meter .*G-1, G-12"):
        reduce(book, instruments=write("table.csv", TABLE), **NO_EARTH)
    tables = [
        write("g12.csv", TABLE.replace("50.00", "51.00").replace("52.5", "53.5")),
        write("t.csv", "Meter G-1\n" + TABLE),
    ]
    rows = reduce(book, instruments=tables, **NO_EARTH).readings
    assert list(rows["reading_mgal"][[0, 3]]) == pytest.approx([2060.25, 2061.25])


def test_typing_error_and_missing_header_are_named(write):
    book = write("book.csv", BOOK)
    jumping = reduce(book, instruments=write("t.csv", TABLE.replace("2152", "2125")), **NO_EARTH)
    assert "t.csv, line 3: the calibration table jumps" in said(jumping)
    with pytest.raises(NetadjError, match="counter,value_mgal,interval_factor"):
        reduce(book, instruments=write("t.csv", TABLE.partition("\n")[2]), **NO_EARTH)


def test_the_simulations_tide_is_eternas():
    table = pd.read_csv(ROOT / "tests/data/eterna-reference.csv").query("station == 'Budapest'")
    ours = [
        1000 * lacoste_book.tide_correction_mgal(dt.datetime.fromisoformat(row.time[:-1]), row.lat_deg, row.lon_deg)
        for row in table.itertuples()
    ]
    # The reference is the signal, which a correction cancels.
    assert np.std(ours + table["cte505_ugal"]) < 2


def test_tutorials_book_gives_the_truth():
    folder = TUTORIAL / "lacoste"
    assert {path.name: path.read_text(encoding="utf-8") for path in folder.iterdir()} == lacoste_book.files()
    result = adjust(folder / "book.csv", TUTORIAL / "datum.csv", TUTORIAL / "points.csv", folder / "G-900.csv")
    # Each station has four readings or more, each good to 3 µGal.
    assert largest_miss_ugal(result, by_station(TUTORIAL / "truth.csv")) < 6
    assert not any(message.severity for message in result.messages)
