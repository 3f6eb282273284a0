"""Writing a set of result files: all or none, and never over an input."""

from __future__ import annotations

import io
import json
import math
import shutil
import signal
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import numpy as np
import pandas as pd

from netadj.formats.writing.csv_text import write_csv
from netadj.messages import NetadjError, progress

Content = pd.DataFrame | str | bytes


def _plain(value: object) -> object:
    if isinstance(value, str):
        return value
    if isinstance(value, np.ndarray):
        return (
            np.where(np.isfinite(value), value.astype(object), np.array(None)) if value.dtype.kind == "f" else value
        ).tolist()
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(value: object, *, indent: int | None = 2) -> str:
    """Return strict JSON, with null for a number that is missing."""
    separators = None if indent else (",", ":")
    return json.dumps(_plain(value), ensure_ascii=False, indent=indent, separators=separators, allow_nan=False)


def _write(content: Content, stream: BinaryIO) -> None:
    if isinstance(content, pd.DataFrame):
        write_csv(content, stream)
    else:
        stream.write(content.encode(errors="replace") if isinstance(content, str) else content)


def as_bytes(content: Content) -> bytes:
    """Return what a file with this content would hold."""
    stream = io.BytesIO()
    _write(content, stream)
    return stream.getvalue()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Hold back Ctrl-C and termination, where the system can, until the block ends."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    previous = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGTERM})
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, previous)


def _identity(path: Path) -> tuple[int, int] | None:
    with suppress(OSError):
        status = path.stat()
        return status.st_dev, status.st_ino
    return None


def write_files(
    directory: Path, files: Mapping[str, Content], *, inputs: Iterable[str] = (), outdated: Iterable[str] = ()
) -> None:
    """Write files beside their places, and move them in, in order, only when all are complete.

    ``outdated`` names files of an earlier result that this one no longer has; they go, unless they are inputs.
    """
    protected = {_identity(Path(name)) for name in inputs} - {None}
    for name in files:
        if _identity(directory / name) in protected:
            raise NetadjError(
                "this is an input, and the result would overwrite it. Choose another -o.", str(directory / name)
            )
        if (directory / name).is_dir():
            raise NetadjError("a folder stands where this file is to go. Choose another -o.", str(directory / name))
    try:
        directory.mkdir(parents=True, exist_ok=True)
        # The name is the same for the same files, so a run clears away what a killed one left half written.
        staging = directory / f".netadj-{[*files][-1].replace('/', '-')}"
        shutil.rmtree(staging, ignore_errors=True)
        staging.mkdir()
        try:
            for number, (name, content) in enumerate(files.items()):
                progress(f"Writing {name}")
                with (staging / str(number)).open("wb") as stream:
                    _write(content, stream)
                (directory / name).parent.mkdir(parents=True, exist_ok=True)
            with _uninterrupted():
                _swap_in(staging, [directory / name for name in files])
                for name in set(outdated) - files.keys():
                    if _identity(directory / name) not in protected:
                        (directory / name).unlink(missing_ok=True)
        finally:
            shutil.rmtree(staging, ignore_errors=True)
    except OSError as error:
        raise NetadjError(
            f"the result cannot be written: {error.strerror}. Close programs that have its files open, free some "
            "space, or choose another -o. Earlier results are untouched.",
            str(directory),
        ) from None


def _swap_in(staging: Path, targets: list[Path]) -> None:
    """Move the staged files to their places; if one cannot go there, put the earlier ones back."""
    moves: list[tuple[Path, Path]] = []
    try:
        for number, target in enumerate(targets):
            steps = [(target, staging / f"old-{number}")] * target.exists() + [(staging / str(number), target)]
            for origin, destination in steps:
                origin.replace(destination)
                moves.append((origin, destination))
    except OSError:
        for origin, destination in reversed(moves):
            destination.replace(origin)
        raise
