"""Tables of readings, ties and absolute measurements, as hand-kept field books and as netadj writes them."""

from __future__ import annotations

import numpy as np

from netadj.core import arrays
from netadj.formats import schemas
from netadj.formats.catalogues.points import refuse_odd_gradients
from netadj.formats.text.rows import Block
from netadj.formats.text.source import Source
from netadj.formats.text.typed import match_columns, open_table, typed_columns
from netadj.messages import listing


def _forget_zero_sigmas(block: Block, source: Source) -> None:
    if "sigma_ugal" in block and (zero := block["sigma_ugal"] == 0).any():
        block["sigma_ugal"][zero] = np.nan
        source.messages.warn(
            f"sigma_ugal is 0 in {zero.sum()} of the rows. That would be an infinite weight, so it counts as not "
            "given.",
            source.name,
            block["line"][arrays.first(zero)],
        )


def read_ties(source: Source) -> Block:
    block = typed_columns(open_table(source, schemas.TIES), schemas.TIES)
    if (closed := block["from"] == block["to"]).any():
        row = arrays.first(closed)
        raise source.error(
            f"the tie leads from '{block['from'][row]}' to the same station. Correct one name, or delete the row.",
            block["line"][row],
        )
    if "instrument" not in block and source.settings.meter:
        block["instrument"] = arrays.repeated(source.settings.meter, len(block["line"]))
    _forget_zero_sigmas(block, source)
    return block


def read_readings(source: Source) -> Block:
    table = open_table(source, schemas.READINGS)
    block, found = (
        typed_columns(table, schemas.READINGS, need_clock=True),
        match_columns(table.header, schemas.READINGS),
    )
    count = len(table.lines)
    meters = block.get("instrument", arrays.repeated("", count))
    if (unnamed := meters == "").any():
        if not source.settings.meter:
            raise source.error(
                "the reading names no meter. Fill in a column named instrument, or name the meter with --meter.",
                table.lines[arrays.first(unnamed)],
            )
        meters[unnamed] = source.settings.meter
    block["instrument"] = meters
    values = [name for name in schemas.READINGS.one_of if name in block]
    table.cells(found[values[0]][0]).require(np.logical_and.reduce([np.isnan(block[name]) for name in values]))

    # In a field book without coordinates, a plain 'height' of a metre or so is the meter's, not the station's.
    if "height_m" in block and not block.keys() & {"lat_deg", "instrument_height_m"}:
        name = table.header.names[found["height_m"][0]]
        if name.lower().startswith("height") and not (np.abs(block["height_m"]) > 3).any():
            block["instrument_height_m"] = block.pop("height_m")
            source.messages.warn(
                f"the column '{name}' is taken as the meter's top above the mark. Call it instrument_height_m, or "
                "elevation if it is the station's height.",
                source.name,
                table.header.line,
            )
    _forget_zero_sigmas(block, source)
    return block


def read_absolute(source: Source) -> Block:
    block = typed_columns(open_table(source, schemas.ABSOLUTE), schemas.ABSOLUTE)
    if unsaid := [name for name in ("tide_applied", "pole_applied", "pressure_applied") if name not in block]:
        source.messages.warn(
            f"the table has no column {listing(unsaid)}; assumed that those corrections are in its values. If not, "
            "add the column, with 0.",
            source.name,
        )
    refuse_odd_gradients(block, source)
    _forget_zero_sigmas(block, source)
    return block | {name: np.ones(len(block["line"]), dtype=bool) for name in unsaid}
