"""Errors, warnings and progress: everything that netadj says about the data."""

from __future__ import annotations

import difflib
import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from enum import IntEnum
from typing import SupportsIndex

logger = logging.getLogger("netadj")


def _located(text: str, file: str, line: int) -> str:
    if not file:
        return text
    return f"{file}, line {line}: {text}" if line else f"{file}: {text}"


class NetadjError(Exception):
    """Bad data, bad settings or a network that cannot be solved.

    Attributes
    ----------
    text
        The value, the rule and the remedy.
    file, line
        Where, when known; else empty and 0.

    Examples
    --------
    >>> print(NetadjError("the station has no g.", "datum.csv", 3))
    datum.csv, line 3: the station has no g.
    """

    def __init__(self, text: str, file: str = "", line: int = 0) -> None:
        super().__init__(text, file, line)
        self.text, self.file, self.line = text, str(file), int(line)

    def __str__(self) -> str:
        return _located(self.text, self.file, self.line)


class SettingsError(NetadjError):
    """A setting outside its range, or two that exclude each other."""


class UnsolvableError(NetadjError):
    """Sound data that do not determine the network: a part without datum, or an open drift or scale."""


class ForeignFileError(NetadjError):
    """A file in none of the formats that netadj reads."""


class Severity(IntEnum):
    """How much a message matters.

    Attributes
    ----------
    NOTE, WARNING, SERIOUS
        In rising order. A serious one means that the result is probably wrong.

    Examples
    --------
    >>> Severity.SERIOUS > Severity.WARNING > Severity.NOTE
    True
    """

    NOTE = 0
    WARNING = 1
    SERIOUS = 2


@dataclass(frozen=True)
class Message:
    """A remark on the data, with the file and line that it concerns.

    Attributes
    ----------
    severity, text
        How much it matters, and what it says.
    file, line
        Where, when known; else empty and 0.
    dealt_with
        Whether the result already allows for it, as for an outlier that has lost its weight.

    Examples
    --------
    >>> print(Message(netadj.Severity.NOTE, "counted once.", "tuesday.txt", 12))
    tuesday.txt, line 12: counted once.
    """

    severity: Severity
    text: str
    file: str = ""
    line: int = 0
    dealt_with: bool = False

    def __str__(self) -> str:
        return _located(self.text, self.file, self.line)


@dataclass
class Messages:
    """Collects the remarks of one job. Unless quiet, it passes each to the ``netadj`` logger at once."""

    quiet: bool = False
    items: list[Message] = field(default_factory=list)

    def add(self, message: Message) -> None:
        if message in self.items:
            return
        self.items.append(message)
        if not self.quiet:
            logger.log(logging.WARNING if message.severity else logging.INFO, "%s", message)

    def note(self, text: str, file: str = "", line: int = 0) -> None:
        self.add(Message(Severity.NOTE, text, str(file), int(line)))

    def warn(self, text: str, file: str = "", line: int = 0, *, dealt_with: bool = False) -> None:
        self.add(Message(Severity.WARNING, text, str(file), int(line), bool(dealt_with)))

    def alarm(self, text: str, file: str = "", line: int = 0) -> None:
        self.add(Message(Severity.SERIOUS, text, str(file), int(line)))

    def worst_first(self) -> tuple[Message, ...]:
        return tuple(sorted(self.items, key=lambda message: -message.severity))


def progress(step: str, done: int = 0, total: int = 0) -> None:
    """Announce the step under way; the command line shows it as a progress bar."""
    logger.debug("%s", step, extra={"done": done, "total": total})


def listing(names: Iterable[object], limit: int = 12) -> str:
    """Join names for a message, and count those past the limit."""
    texts = [str(name) for name in names]
    shown = ", ".join(texts[:limit])
    return shown if len(texts) <= limit else f"{shown} and {len(texts) - limit} more"


def counted(number: SupportsIndex, noun: str) -> str:
    """Return '1 tie' or '2 ties'."""
    return f"{int(number):,} {noun}" + ("" if int(number) == 1 else "s")


def nearest(word: str, known: Iterable[str], *, cutoff: float = 0.6) -> str:
    """Return a sentence that names the known word most like this one, or nothing."""
    matches = difflib.get_close_matches(word, list(known), n=1, cutoff=cutoff)
    return f" Did you mean '{matches[0]}'?" if matches else ""
