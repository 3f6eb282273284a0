"""Spreadsheet workbooks, turned into tab-separated text so that every reader takes them."""

from __future__ import annotations

import csv
import datetime as dt
import io
import re
import zipfile

from netadj.messages import ForeignFileError, NetadjError

LARGEST_EXPANSION_BYTES = 256 * 2**20
MOST_CELLS = 20_000_000
_ZIP = b"PK\x03\x04"
_CELL_REFERENCE = re.compile(rb"""\sr\s*=\s*["']\$?([A-Za-z]*)\$?(\d+)["']""")


def is_workbook(head: bytes) -> bool:
    """Tell whether a file may be a workbook: every xlsx file is a zip archive."""
    return head.startswith(_ZIP)


def _spanned_cells(sheet: bytes) -> int:
    """Return the area from A1 to the furthest cell, all of which is allocated when a sheet is loaded."""
    rows, letters = 1, {b"A"}
    for match in _CELL_REFERENCE.finditer(sheet):
        if match[1] and sheet[sheet.find(b">", match.end()) - 1] != ord("/"):
            letters.add(match[1].upper())
            rows = max(rows, int(match[2][:12]))
    widest = max(letters, key=lambda name: (len(name), name))[:6]
    return rows * sum((letter - 64) * 26**place for place, letter in enumerate(reversed(widest)))


def _check_size(data: bytes, name: str) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise ForeignFileError("this is a zip archive but no xlsx workbook. Unpack it, or save as xlsx.", name)
        members = archive.infolist()
        if (size := sum(member.file_size for member in members)) > LARGEST_EXPANSION_BYTES:
            raise NetadjError(
                f"the workbook expands to {size:,} bytes, over the limit of {LARGEST_EXPANSION_BYTES:,}. Save its "
                "sheets as CSV.",
                name,
            )
        # Reading a member also checks that it is no longer than it claims to be.
        if sum(_spanned_cells(archive.read(member)) for member in members) > MOST_CELLS:
            raise NetadjError(
                f"the workbook's sheets span more than the limit of {MOST_CELLS:,} cells. Delete stray cells far "
                "from the table, or save it as CSV.",
                name,
            )


def _cell_text(value: object) -> str:
    if isinstance(value, float):
        return f"{value:.15g}"
    if isinstance(value, dt.timedelta):
        value = (dt.datetime.min + value % dt.timedelta(days=1)).time()
    if isinstance(value, dt.date | dt.time):
        return value.isoformat()
    return re.sub(r"[\r\n]+", " ", str(value))


def sheets_as_text(data: bytes, name: str) -> list[tuple[str, str]]:
    """Return the title and text of each sheet that holds anything; a line is a row of the sheet."""
    from python_calamine import CalamineWorkbook

    try:
        _check_size(data, name)
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [(title, book.get_sheet_by_name(title)) for title in book.sheet_names]
        tables = [(title, sheet.to_python(skip_empty_area=False)) for title, sheet in sheets if sheet.height]
    except (NetadjError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # The parser is written in Rust, and its panics derive from BaseException.
        raise NetadjError(f"the workbook is damaged ({error}). Open it and save it again.", name) from None
    result = []
    for title, rows in tables:
        text = io.StringIO()
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(map(_cell_text, row) for row in rows)
        result.append((title, text.getvalue()))
    return result
