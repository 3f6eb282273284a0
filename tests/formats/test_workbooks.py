"""What a workbook shows is what is read: hidden sheets, merged cells, errors, and times about midnight."""

import datetime as dt
import re

import pytest
import xlsxwriter

from netadj import NetadjError
from tests.helpers import NO_EARTH, ONE_DATUM, TRIANGLE, adjust, by_station, reduce, said, stamps

TIES = [["from", "to", "dg_mgal", "instrument"], ["A", "B", 100, "G-1"], ["A", "B", 100, "G-1"]]
NIGHT = ["2024-05-14 23:00:00", "2024-05-15 00:00:00", "2024-05-15 01:30:00"]


@pytest.fixture
def book(write):
    """An open workbook, book.xlsx. ``book.add`` fills a new sheet."""
    book = xlsxwriter.Workbook("book.xlsx", {"default_date_format": "yyyy-mm-dd hh:mm"})

    def add(rows, title=None):
        sheet = book.add_worksheet(title)
        for number, row in enumerate(rows):
            sheet.write_row(number, 0, row)
        return sheet

    write("datum.csv", ONE_DATUM)
    book.add = add
    return book


def test_hidden_sheet_is_passed_over_and_hidden_rows_are_named(book):
    book.add(TIES).set_row(2, options={"hidden": True})
    book.add([TIES[0], ["A", "B", 101, "G-1"]], "old").hide()
    book.close()
    result = adjust("book.xlsx", "datum.csv", robust="none")
    assert by_station(result.stations)["B"] == pytest.approx(980100, abs=1e-6)
    assert "hidden sheet 'old' is passed over" in said(result)
    assert "1 hidden row, read like any other: 3" in said(result)


def test_merged_cell_holds_for_its_rows(book, write):
    sheet = book.add([[], [*TIES[0]], ["A", "B", 100], ["B", "C", 100], ["C", "D", 100, "G-2"], ["D", "E", 100, "G-2"]])
    sheet.merge_range("A1:D1", "Ties of the spring")
    sheet.merge_range("D3:D4", "G-1")
    book.close()
    result = adjust("book.xlsx", "datum.csv", instruments=write("m.toml", "[G-1]\nscale = 1.001\n[G-2]\n"))
    assert by_station(result.stations)["E"] == pytest.approx(980400.2, abs=1e-6)


@pytest.mark.parametrize(("cell", "error"), [("B3", "#REF!"), ("C3", "#DIV/0!"), ("A3", "#NAME?"), ("C3", "")])
def test_error_cell_is_refused(book, write, cell, error):
    sheet = book.add([["station", "g_mgal", "gradient"], ["A", 980800, 250], ["B", 980801, 250]])
    sheet.write_formula(cell, "=Z1/0", None, error)
    book.close()
    with pytest.raises(NetadjError, match=rf"line 3: .*'{re.escape(error or '#UNCALCULATED!')}'.*spreadsheet's error"):
        adjust(write("t.csv", TRIANGLE), points="book.xlsx")


def test_value_that_a_look_up_did_not_find_is_named(write):
    points = write("p.csv", "station,g_mgal,lat_deg,lon_deg\nA,980800,47,19\nB,#N/A,47,19\n")
    assert "line 3: g_mgal '#N/A' is taken as empty" in said(adjust(write("t.csv", TRIANGLE), points=points))


def test_midnight_among_times(book):
    rows = [[name, "M", dt.datetime.fromisoformat(time), 10] for name, time in zip("ABA", NIGHT, strict=True)]
    book.add([["station", "instrument", "time (UTC)", "reading_mgal"], *rows])
    book.close()
    assert stamps(reduce("book.xlsx", **NO_EARTH).readings["time"]) == NIGHT


@pytest.mark.parametrize("style", ["[h]:mm", "hh:mm"])
def test_hours_past_24(book, style):
    rows = [[name, "M", dt.date(2024, 5, 14), 10] for name in "ABA"]
    sheet = book.add([["station", "instrument", "date", "reading_mgal", "time (UTC)"], *rows])
    sheet.write_column("E2", [23 / 24, 1, 25.5 / 24], book.add_format({"num_format": style}))
    book.close()
    assert stamps(reduce("book.xlsx", **NO_EARTH).readings["time"]) == NIGHT


def test_one_workbook_holds_ties_and_catalogue(book):
    book.add(TIES)
    book.add([["station", "g_mgal"], ["A", 980500]], "points")
    book.add([["station", "g_mgal"], ["A", 980600]], "older points")
    book.close()
    result = adjust("book.xlsx", points="book.xlsx")
    assert by_station(result.stations)["B"] == pytest.approx(980600)
    assert "not book.xlsx [older points]" in said(result)
