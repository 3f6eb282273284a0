"""Delimited tables: finding the header and the separator, and cutting the rows into cells."""

from __future__ import annotations

import csv
import io
import re
import warnings
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
import pandas as pd

from netadj.core.arrays import Ints, Texts
from netadj.formats import schemas
from netadj.formats.text.cells import Cells, decimal_mark, objects
from netadj.formats.text.rows import plain_name, split_by
from netadj.formats.text.source import Source, once_per_source

_SEPARATORS = ",;\t| "
_MOST_TITLE_LINES = 100
_BULK_CHARACTERS = 100_000


@dataclass(frozen=True)
class Header:
    """A table's header row, and the line that it stands on."""

    names: list[str]
    separator: str
    line: int

    @cached_property
    def plain(self) -> list[str]:
        return [plain_name(name) for name in self.names]


@dataclass(frozen=True)
class Table:
    """The cells below a header, by column, without empty rows."""

    source: Source
    header: Header
    columns: list[Texts]
    lines: Ints

    @cached_property
    def _decimal(self) -> str | None:
        """The decimal mark that the numeric columns prove. A comma between cells cannot be one."""
        numeric = [c for c, name in zip(self.columns, self.header.plain, strict=True) if _known_names().get(name)]
        proven = decimal_mark([cell for column in numeric for cell in column[:100]])
        return proven or ("." if self.header.separator == "," and not self._only_commas(numeric) else None)

    @staticmethod
    def _only_commas(columns: list[Texts]) -> bool:
        return all("." not in cell for column in columns for cell in column[:100])

    def cells(self, index: int) -> Cells:
        return Cells(self.columns[index], self.lines, self.header.names[index], self.source, self._decimal)

    def as_text(self) -> pd.DataFrame:
        """Return every named column, with its cells as they were written."""
        names = self.header.names
        kept = [index for index, name in enumerate(names) if name or (self.columns[index] != "").any()]
        return pd.concat([pd.Series(self.cells(i).names(), name=names[i], dtype=object) for i in kept], axis=1)


@cache
def _known_names() -> dict[str, bool]:
    """Return every plain header that any table may have, and whether it heads numbers."""
    known = dict.fromkeys((*schemas.TIME_STEMS, *schemas.DATE_STEMS), False)
    for schema in vars(schemas).values():
        if isinstance(schema, schemas.Schema):
            for column in schema.columns:
                known |= dict.fromkeys(schema.spellings[column.name], column.kind == "number")
    return known


@once_per_source
def find_header(source: Source) -> Header | None:
    """Find the row, below any titles, that has the most known column names; two at least."""
    known, best, best_score = _known_names(), None, 1.0
    for number, line in enumerate(source.head[:_MOST_TITLE_LINES], start=1):
        for separator in _SEPARATORS:
            if separator not in line:
                continue
            header = Header(split_by(line.lstrip("# "), separator), separator, number)
            score = float(len({name for name in header.plain if name in known}))
            if separator == " ":
                # Words of a title may be column names too, so most of them must be, and other separators win.
                score = score - 0.5 if score > 0.6 * len(header.names) and not re.search("[,;|]", line) else 0
            if score > best_score:
                best, best_score = header, score
            if score > 1:
                break
        if best and number > best.line + 5:
            break
    return best


def _bulk(body: str, header: Header) -> list[Texts] | None:
    """Cut a large, regular table with pandas' parser. Anything irregular is left to :func:`_row_by_row`."""
    if len(body) < _BULK_CHARACTERS or header.separator == " ":
        return None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("error")
            frame = pd.read_csv(
                io.BytesIO(body.encode()),
                sep=header.separator,
                header=None,
                names=range(len(header.names)),
                index_col=False,
                dtype=object,
                na_filter=False,
                skip_blank_lines=False,
                skipinitialspace=True,
            )
    except (ValueError, Warning):
        return None
    if len(frame) != body.count("\n") + 1:
        return None
    return [np.asarray(frame[index].array, dtype=object) for index in frame]


def _row_by_row(body: str, header: Header, source: Source) -> tuple[list[Texts], Ints]:
    width, texts = len(header.names), body.split("\n")
    if header.separator == " ":
        texts = [text.replace("\t", " ").strip() for text in texts]
    reader = csv.reader((text + "\n" for text in texts), delimiter=header.separator, skipinitialspace=True)
    rows, lines, line = [], [], header.line + 1
    try:
        for row in reader:
            if row and row[0].startswith("#") and len(row) != width:
                row = []
            if any(cell.strip() for cell in row[width:]) or (header.separator == " " and 0 < len(row) < width):
                raise source.error(
                    f"the row has {len(row)} values but the header has {width}. Put quotes round a value that holds "
                    f"'{header.separator}', and write decimals with a point if commas separate the values.",
                    line,
                )
            # A quote that is never closed would swallow the rows below it.
            if any(cell.count(header.separator) >= width - 1 and "\n" in cell for cell in row):
                raise csv.Error("a quote is not closed")
            rows.append(row[:width] + [""] * (width - len(row)))
            lines.append(line)
            line = header.line + reader.line_num + 1
    except csv.Error as problem:
        raise source.error(f'the row cannot be split ({problem}). Check its " marks.', line) from None
    return [objects([row[index] for row in rows]) for index in range(width)], np.array(lines, dtype=np.int64)


@once_per_source
def _cells_below(source: Source, header: Header) -> tuple[list[Texts], Ints]:
    body = "".join(source.text.split("\n", header.line)[header.line :]).rstrip("\n")
    if (columns := _bulk(body, header)) is not None:
        lines: Ints = np.arange(len(columns[0])) + header.line + 1
    else:
        columns, lines = _row_by_row(body, header, source)
    codes, firsts = pd.factorize(columns[0])
    suspect = np.array([text.strip() in ("", header.names[0]) or text[0] == "#" for text in firsts], dtype=bool)
    keep = np.ones(len(lines), dtype=bool)
    for row in np.flatnonzero(suspect[codes]):
        cells = [column[row].strip() for column in columns]
        keep[row] = cells != header.names and (any(cells[1:]) or cells[0][:1] not in ("", "#"))
    if not keep.any():
        raise source.error("the table has a header but no rows. Check that it was saved whole.", header.line)
    return columns if keep.all() else [column[keep] for column in columns], lines[keep]


def read_table(source: Source, header: Header) -> Table:
    """Read the rows below a header. Empty rows, comments and repeats of the header are passed over."""
    return Table(source, header, *_cells_below(source, header))
