"""One self-contained HTML page from a verdict, figures and tables."""

from __future__ import annotations

import importlib.util
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
import pandas as pd
from markupsafe import Markup

from netadj.core import clock, frames
from netadj.core.arrays import Array, Floats
from netadj.formats.catalogues.tide_model import RESOURCES
from netadj.formats.writing.files import to_json
from netadj.messages import Message, Severity, counted
from netadj.report.charts import Figure

MOST_ROWS = 1000
_MOST_MESSAGES = 100
_DECIMALS = {"mgal": 4, "ugal": 1, "deg": 5, "m": 2}
_UNITS = {
    "_ugal_per_year": "µGal/year",
    "_ugal_per_h": "µGal/h",
    "_mgal": "mGal",
    "_ugal": "µGal",
    "_deg": "°",
    "_m": "m",
}
_WORDS = {"dg": "Δg", "sigma": "σ", "sigma0": "σ₀", "mu0": "μ₀", "a": "A", "b": "B"}


@dataclass(frozen=True)
class Table:
    """A table as it is shown: its cells as text, and which columns hold numbers."""

    title: str
    caption: str
    header: list[str]
    numeric: list[bool]
    rows: list[tuple[str, ...]]


@dataclass(frozen=True)
class Section:
    title: str
    figures: Sequence[Figure | None] = ()
    tables: Sequence[Table | None] = ()


@dataclass(frozen=True)
class Verdict:
    """What a reader sees first: some sentences, the key figures, and each test with whether it passed."""

    sentences: Sequence[str]
    figures: Mapping[str, str]
    tests: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)


def number(value: float | None, decimals: int = 1, unit: str = "") -> str:
    """Spell a number for a sentence."""
    return "none" if value is None or math.isnan(value) else f"{value:,.{decimals}f} {unit}".strip().replace("-", "−")


def _label(name: str) -> str:
    suffix = next((suffix for suffix in _UNITS if name.endswith(suffix)), "")
    words = " ".join(_WORDS.get(word, word) for word in name.removesuffix(suffix).split("_"))
    return f"{words} ({_UNITS[suffix]})" if suffix else "time (UTC)" if name == "time" else words


def _cells(name: str, values: Array) -> list[str]:
    if values.dtype.kind == "M":
        return [text.replace("T", " ").removesuffix("Z").replace("Na ", "") for text in clock.iso_texts(values)]
    if values.dtype.kind == "b":
        return ["yes" if value else "" for value in values]
    if values.dtype.kind != "f":
        return [str(value) for value in values]
    words = name.split("_")
    decimals = 6 if "scale" in words and words[-1] != "t" else _DECIMALS.get(words[-1], 2)
    decimals = 0 if name in ("line", "year", "observations", "stations", "dof", "outliers") else decimals
    return ["" if math.isnan(value) else f"{value:z.{decimals}f}" for value in values.tolist()]


def _common_folder(files: Sequence[str]) -> str:
    """Return the folders that all these paths begin with."""
    one, other = (re.findall(r"[^/\\]*[/\\]", name) for name in (min(files), max(files)))
    return "".join(part for part, _ in takewhile(lambda pair: pair[0] == pair[1], zip(one, other, strict=False)))


def table(
    title: str,
    frame: pd.DataFrame,
    file: str,
    columns: Sequence[str] | None = None,
    worst: Floats | None = None,
    by: str = "",
) -> Table | None:
    """Return the named columns that hold anything. Of a long table, the rows with the largest ``worst`` are kept."""
    if not len(frame):
        return None
    caption = f"{counted(len(frame), 'row')}; all columns are in {file}."
    if len(frame) > MOST_ROWS:
        which = f"with the largest {by}" if by else "that come first"
        caption = f"The {MOST_ROWS:,} of {len(frame):,} rows {which}. The full table is {file}."
        order = np.arange(len(frame)) if worst is None else np.argsort(-np.nan_to_num(np.abs(worst)), kind="stable")
        frame = frames.take(frame, order[:MOST_ROWS])
    given = frames.columns_of(frame, columns)
    if "file" in given and (folder := _common_folder(given["file"].tolist())):
        given["file"] = np.array([name.removeprefix(folder) for name in given["file"]], dtype=object)
        caption += f" The files are in {folder}"
    cells = {name: texts for name, values in given.items() if any(texts := _cells(name, values))}
    numeric = [given[name].dtype.kind in "fiu" for name in cells]
    return Table(title, caption, [_label(name) for name in cells], numeric, list(zip(*cells.values(), strict=True)))


def _plotting_script() -> str:
    """Read plotly.js out of the plotly package, which is never imported: the figures are plain dictionaries."""
    spec = importlib.util.find_spec("plotly")
    assert spec is not None and spec.origin is not None
    return (Path(spec.origin).parent / "package_data" / "plotly.min.js").read_text(encoding="utf-8")


def _attention(messages: Sequence[Message]) -> str:
    serious = sum(message.severity == Severity.SERIOUS for message in messages)
    warnings = sum(message.severity == Severity.WARNING for message in messages)
    if serious:
        return f"Do not publish yet: {counted(serious, 'serious finding')} and {counted(warnings, 'warning')} below."
    return (
        f"Nothing serious was found. Read the {counted(warnings, 'warning')} below."
        if warnings
        else "Nothing needs attention."
    )


def render(
    title: str, verdict: Verdict, sections: Sequence[Section], summary: Mapping[str, Any], messages: Sequence[Message]
) -> str:
    """Return the page. The template escapes all text, and the figures' JSON cannot close its script."""
    folder = RESOURCES / "report"
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(folder),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        undefined=jinja2.StrictUndefined,
    )
    sections = [Section(s.title, [f for f in s.figures if f], [t for t in s.tables if t]) for s in sections]
    figures = [figure.specification() for section in sections for figure in section.figures if figure]
    embedded = to_json(figures, indent=None).replace("<", "\\u003c")
    return environment.get_template("page.html").render(
        title=title,
        verdict=verdict,
        attention=_attention(messages),
        level=max((message.severity for message in messages), default=Severity.NOTE).name.lower(),
        messages=messages[:_MOST_MESSAGES],
        more_messages=max(len(messages) - _MOST_MESSAGES, 0),
        sections=[section for section in sections if section.figures or section.tables],
        summary=summary,
        settings={
            name: to_json(value, indent=None).strip('"')
            for name, value in summary["settings"].items()
            if value not in (None, ())
        },
        inputs=list(summary["inputs"].items())[:MOST_ROWS],
        figures=Markup(embedded),
        plotly=Markup(_plotting_script()),
        style=Markup((folder / "page.css").read_text(encoding="utf-8")),
        script=Markup((folder / "page.js").read_text(encoding="utf-8")),
    )
