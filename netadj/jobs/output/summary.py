"""The summary of a job: its figures, with everything needed to repeat it."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from netadj.formats.text.source import Reader
from netadj.messages import Severity
from netadj.settings import Settings
from netadj.version import __version__

FORMAT_VERSION = 1


def summary_of(command: str, figures: Mapping[str, Any], settings: Settings, reader: Reader) -> dict[str, Any]:
    """Return the figures with everything needed to repeat the job."""
    messages = reader.messages.worst_first()
    return {
        "format_version": FORMAT_VERSION,
        "command": command,
        "version": __version__,
        **figures,
        "warnings": [str(message) for message in messages if message.severity > Severity.NOTE],
        "notes": [str(message) for message in messages if message.severity == Severity.NOTE],
        "settings": asdict(settings),
        "inputs": dict(reader.hashes),
        "passed_over": list(reader.passed_over),
    }
