"""``netadj tide``."""

from __future__ import annotations

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from netadj.core import arrays, frames
from netadj.formats import schemas
from netadj.formats.catalogues.layering import merge_points
from netadj.formats.catalogues.tide_model import load_tide_model
from netadj.formats.text.source import Input
from netadj.formats.text.typed import open_table, typed_columns
from netadj.formats.writing.files import write_files
from netadj.jobs.output.results import Destination, Result
from netadj.jobs.output.summary import summary_of
from netadj.jobs.survey.inputs import Inputs, open_reader, read_catalogues
from netadj.messages import NetadjError
from netadj.reduction.places import located, require_positions
from netadj.reduction.tides import earth
from netadj.settings import Settings


@dataclass(frozen=True, kw_only=True, eq=False)
class Tides(Result):
    """The ``table`` as it was written, with the corrections ``tide_ugal`` and ``pole_ugal`` added."""

    table: pd.DataFrame = field(repr=False)

    def write(self, file: Destination) -> None:
        """Write the table as CSV."""
        write_files(Path(file).parent, {Path(file).name: self.table}, inputs=self.summary["inputs"])


def predict_tide(table: Input, *, points: Inputs | None = None, settings: Settings | None = None) -> Tides:
    """Compute the tide and pole corrections, which are added to a reading, for a table of places and times.

    The table needs ``time``, and ``lat_deg`` and ``lon_deg`` or a ``station`` of the point catalogue.
    """
    settings = settings or Settings()
    reader = open_reader(settings)
    catalogue, model = merge_points(read_catalogues(reader, points)), load_tide_model(reader, settings)
    cells = open_table(reader.text(table), schemas.POSITIONS)
    frame = located(frames.table(typed_columns(cells, schemas.POSITIONS, need_clock=True)), catalogue)
    if not frames.has(frame, "station") and (missing := np.isnan(frames.floats(frame, "lat_deg"))).any():
        raise NetadjError(
            "the row has no position. Fill in lat_deg and lon_deg.", *frames.place(frame, arrays.first(missing))
        )
    require_positions(frame, np.ones(len(frame), dtype=bool), catalogue, reader.messages)
    result = cells.as_text()
    added = {"tide_ugal": earth.tide, "pole_ugal": earth.pole} | (
        {"loading_ugal": earth.loading} if model.loading else {}
    )
    if replaced := [name for name in added if name in result]:
        reader.messages.note(f"the table's own {' and '.join(replaced)} is replaced.", cells.source.name)
    for name, compute in added.items():
        result[name] = compute(frame, model, reader.messages)
    summary = summary_of("tide", {"rows": len(result)}, settings, reader)
    return Tides(table=result, summary=summary, messages=reader.messages.worst_first())
