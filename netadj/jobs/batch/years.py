"""An archive cut into years, and the job for any set of them."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from netadj.core import clock, frames, grouping
from netadj.core.arrays import Ints
from netadj.formats.catalogues.tide_model import load_tide_model
from netadj.formats.text.source import Reader
from netadj.jobs.adjust.job import ADJUSTABLE
from netadj.jobs.batch.project import Project
from netadj.jobs.batch.workers import Job
from netadj.jobs.survey.inputs import Survey, load_survey, open_reader
from netadj.messages import Message, Messages, NetadjError
from netadj.reduction.runs import run_start, with_runs
from netadj.settings import Settings

UNDATED = 0


def year_in_path(error: NetadjError) -> int | None:
    """Return the year of a file that cannot be read, if one of its folders, or else its name, gives it."""
    *folders, name = Path(error.file).parts or ("",)
    pattern = r"(?<!\d)(?:19[5-9]|20\d)\d(?!\d)"
    found = [part for part in folders if re.fullmatch(pattern, part)] or re.findall(pattern, name)
    return int(found[-1]) if found else None


@dataclass(frozen=True)
class Archive:
    """All that was read. A run belongs to the year of its start, and a tie without a time to no year."""

    survey: Survey
    reader: Reader
    reading_year: Ints
    tie_year: Ints
    _named: dict[Settings, dict[str, str]] = field(default_factory=dict)

    @cached_property
    def files_by_year(self) -> dict[int, set[str]]:
        files: dict[int, set[str]] = {}
        for frame, years in ((self.survey.readings, self.reading_year), (self.survey.ties, self.tie_year)):
            names = frames.texts(frame, "file")
            for row in np.flatnonzero(grouping.changes(names, years)):
                # A sheet is called after its workbook.
                name = names[row] if names[row] in self.reader.hashes else names[row].rpartition(" [")[0]
                files.setdefault(int(years[row]), set()).add(name)
        return files

    def _hashes_named_in(self, settings: Settings) -> dict[str, str]:
        """Return the hashes of the files that settings name, such as wave groups; all years share them."""
        if settings not in self._named:
            reader = Reader(settings, Messages(quiet=True))
            load_tide_model(reader, settings)
            if settings.rates:
                reader.text(settings.rates)
            self._named[settings] = reader.hashes
        return self._named[settings]

    def job(
        self, name: str, folder: Path, years: Collection[int], settings: Settings, said: Sequence[Message] = ()
    ) -> Job:
        """Return the adjustment of these years. It knows only their files, and those that all years share."""
        own = {file for year in years for file in self.files_by_year[year]}
        failed = {error.file for error in self.survey.failures}
        foreign = set().union(*self.files_by_year.values(), failed) - own
        every = self.reader.hashes | self._hashes_named_in(settings)
        hashes = {file: digest for file, digest in every.items() if file not in foreign}
        survey = replace(
            self.survey,
            readings=frames.take(self.survey.readings, np.isin(self.reading_year, list(years))),
            ties=frames.take(self.survey.ties, np.isin(self.tie_year, list(years))),
            failures=(),
        )
        messages = [message for message in self.reader.messages.items if message.file in hashes]
        return Job(name, folder, survey, settings, hashes, [*messages, *said])


def read_archive(project: Project) -> Archive:
    reader = open_reader(project.settings)
    survey = load_survey(reader, project.library, ADJUSTABLE, **project.catalogues, tolerant=True)
    readings = survey.readings
    start = run_start(with_runs(readings, project.settings)) if len(readings) else frames.times(readings)
    time = frames.times(survey.ties)
    return Archive(survey, reader, clock.years(start), np.where(np.isnat(time), UNDATED, clock.years(time)))
