"""A table's cells to typed columns, by a schema."""

from __future__ import annotations

import re

import numpy as np

from netadj.core import arrays
from netadj.core.arrays import Array, Times
from netadj.formats.schemas import DATE_STEMS, TIME_STEMS, ZONE_STEMS, Column, Schema
from netadj.formats.text.delimited import Header, Table, find_header, read_table
from netadj.formats.text.rows import Block, located, plain_name
from netadj.formats.text.source import Source
from netadj.formats.text.times import clock_times, utc_times
from netadj.formats.text.zones import parse_zone
from netadj.messages import ForeignFileError, listing, nearest

# Taken for the station only in a table that has no better name for it.
_STATION_FALLBACKS = ("id", "name")


def match_columns(header: Header, schema: Schema) -> dict[str, tuple[int, float]]:
    """Return the position and the unit factor of each of the schema's columns that the header has."""
    present, found = set(header.plain), {}
    for name, spellings in schema.spellings.items():
        candidates = [*spellings, *(_STATION_FALLBACKS if name == "station" else ())]
        if spelled := next((plain for plain in candidates if plain in present), None):
            found[name] = header.plain.index(spelled), spellings.get(spelled, 1.0)
    return found


def _time_column(header: Header, stems: tuple[str, ...]) -> tuple[int, str] | None:
    """Find a column such as 'time', 'Time (UTC+2)' or 'local_time', and what its name says of the zone."""
    for stem in stems:
        if stem in header.plain:
            return header.plain.index(stem), ""
    for index, (name, plain) in enumerate(zip(header.names, header.plain, strict=True)):
        for word in ("utc", "local", "gmt"):
            if plain in {form for stem in stems for form in (stem + word, word + stem)}:
                return index, word
        parts = re.fullmatch(r"(.+?)[\s_]*[(\[_ ]([^()\[\] ]+)[)\]]?", name)
        if parts and plain_name(parts[1]) in stems:
            try:
                parse_zone(parts[2])
            except ValueError:
                return index, "" if re.fullmatch(r"(?i)[hms:]+|[dmy./-]+|iso.*", parts[2]) else "local"
            return index, parts[2]
    return (header.plain.index("utc"), "utc") if stems is TIME_STEMS and "utc" in header.plain else None


def missing_columns(header: Header, schema: Schema) -> list[str]:
    """Return what the header lacks for this kind of table."""
    found = match_columns(header, schema)
    missing = [column.name for column in schema.columns if column.required and column.name not in found]
    if schema.one_of and not found.keys() & schema.one_of:
        missing.append(" or ".join(schema.one_of))
    if schema.time == "required" and not (_time_column(header, TIME_STEMS) or _time_column(header, DATE_STEMS)):
        missing.append("time")
    return missing


def read_times(table: Table, *, required: bool, need_clock: bool, stems: tuple[str, ...] = TIME_STEMS) -> Times | None:
    """Read the time from one column, or from a date and a time of day, with its zone from wherever it stands."""
    header = table.header
    time = _time_column(header, stems)
    # 'datum' is a date in German and Hungarian, but a flag in a table of points.
    date_stems = DATE_STEMS if required or time else DATE_STEMS[:2]
    date = _time_column(header, date_stems) if stems is TIME_STEMS else None
    if time is None:
        time, date = date, None
    if time is None:
        return None
    if date and header.plain[date[0]] == "datum" and all(len(cell) < 6 for cell in table.columns[date[0]][:20]):
        date = None
    cells = table.cells(time[0])
    local, zones = clock_times(cells, table.cells(date[0]) if date else None, need_clock=need_clock)
    if required:
        cells.require(np.isnat(local))
    zone_column = next((header.plain.index(stem) for stem in ZONE_STEMS if stem in header.plain), None)
    if zone_column is not None:
        zones = np.where(zones == "", table.cells(zone_column).names(), zones)
    said = time[1] or (date[1] if date else "")
    if said not in ("", "local"):
        zones[zones == ""] = said
    return utc_times(cells, local, zones, said_local=said == "local")


def _read_column(table: Table, column: Column, index: int, factor: float) -> Array:
    cells, header = table.cells(index), table.header
    if header.plain.count(header.plain[index]) > 1:
        raise table.source.error(f"the column '{cells.label}' stands twice. Rename or delete one.", header.line)
    if column.kind == "name":
        return cells.names(required=column.required)
    if column.kind == "flag":
        return cells.flags()
    numbers = cells.numbers(required=column.required, low=column.low / factor, high=column.high / factor)
    if column.kind == "whole" and (broken := numbers % 1 > 0).any():
        raise cells.error(arrays.first(broken), "is not a whole number. Correct it.")
    if column.unit == "ugal" and header.plain[index] in (column.name.removesuffix("_ugal"), *column.stems.split()):
        table.source.messages.warn(
            f"the column '{cells.label}' names no unit and is taken as µGal. Call it sigma_ugal or sigma_mgal.",
            table.source.name,
            header.line,
        )
    return numbers * factor


def _warn_of_misspellings(table: Table, schema: Schema, found: dict[str, tuple[int, float]]) -> None:
    absent = [column.name for column in schema.columns if column.name not in found]
    used = {index for index, _ in found.values()}
    for index, name in enumerate(table.header.names):
        if index not in used and (hint := nearest(name.lower(), absent, cutoff=0.86)):
            table.source.messages.warn(f"the column '{name}' is ignored.{hint}", table.source.name, table.header.line)


def open_table(source: Source, schema: Schema) -> Table:
    """Return the table in a source, if it has the columns that this kind of table needs."""
    header = find_header(source)
    if header is None:
        raise ForeignFileError(
            f"no header row was found. A {schema.title} needs one, with the columns {schema.needs()}.", source.name, 1
        )
    if missing := missing_columns(header, schema):
        raise source.error(
            f"the {schema.title} lacks the column {listing(missing)}. Its header has {listing(header.names, 20)}; it "
            f"needs {schema.needs()}. Rename or add the column.",
            header.line,
        )
    return read_table(source, header)


def typed_columns(table: Table, schema: Schema, *, need_clock: bool = False) -> Block:
    """Return those of the schema's columns that the table has, in netadj's units."""
    found = match_columns(table.header, schema)
    block = {c.name: _read_column(table, c, *found[c.name]) for c in schema.columns if c.name in found}
    if "file" not in table.header.plain:
        _warn_of_misspellings(table, schema, found)
    if schema.time != "none":
        time = read_times(table, required=schema.time == "required", need_clock=need_clock)
        if time is not None:
            block["time"] = time
    return located(table.source, table.lines, block)


def read_columns(source: Source, schema: Schema) -> Block:
    """Read a table of a known kind."""
    return typed_columns(open_table(source, schema), schema)
