"""Rendering, listing and checking whole pieces."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple, Unpack

from . import _native
from ._diagnostics import warn_of
from ._options import FileOptions, PieceOptions, options_for_native
from ._sound import Sound
from ._sources import FilePath, Sources, for_native


class Event(NamedTuple):
    """One note. Its times are seconds, with the piece's PLAY blocks one after another."""

    start: float
    duration: float
    instrument: str
    fields: tuple[float | str | list[float], ...]
    """P3 onwards: numbers, strings, the names of arrays, and a score's curves."""


class Outline(NamedTuple):
    """The size of a piece that has no errors."""

    notes: int
    seconds: float


class Report(NamedTuple):
    """What was written. A MIDI file has only `notes`, and the rest are 0."""

    rate: int
    channels: int
    seconds: float
    peak: float
    """The largest sample before any scaling or clipping, with full scale as 1."""
    notes: int | None


def render(source: Sources, **options: Unpack[PieceOptions]) -> Sound:
    """Computes a piece in any language, and gives its sound. Nothing is written or played.

    `source` is MUSCMP text, the bytes of a MIDI file, a `pathlib.Path`, a `Source`, or a list of those. The
    options are the command line's flags, such as `lang="mus"`, `srate=44100`, `set={"X": 2}` or `from_=10`.
    `tables={"WAVE": array}` gives the piece global arrays, and `input=array` gives it sound for INA and INB.
    """
    with for_native(source) as sources:
        sound = Sound(*_native.render(sources, options_for_native(options, PieceOptions)))
    if not sound.rate:
        warn_of("the piece has no PLAY block, so it has no sound; put its notes between PLAY; and FINISH;")
    return sound


def render_files(paths: FilePath | Iterable[FilePath], **options: Unpack[PieceOptions]) -> Sound:
    """Reads one file, or several as one piece, and gives its sound. The options are those of `render`."""
    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    return render([Path(path) for path in listed], **options)


def render_to_file(source: Sources, path: FilePath, **options: Unpack[FileOptions]) -> Report:
    """Writes a piece of any length to a .wav, .flac or .mid file, which appears only when it is whole.

    Besides the options of `render`, it takes `format`, `normalize`, `lufs`, `layout`, `no_dither`, `stems`,
    `checkpoint_every` and `resume`.
    """
    with for_native(source) as sources:
        return Report(*_native.write(sources, os.fsdecode(path), options_for_native(options, FileOptions)))


def events(source: Sources, **options: Unpack[PieceOptions]) -> list[Event]:
    """Lists a piece's notes in order of their starts. The options are those of `render`."""
    with for_native(source) as sources:
        notes = _native.events(sources, options_for_native(options, PieceOptions))
    return [Event(start, duration, name, tuple(fields)) for start, duration, name, fields in notes]


def check(source: Sources, **options: Unpack[PieceOptions]) -> Outline:
    """Finds every error and warning that can be found without computing sound."""
    with for_native(source) as sources:
        return Outline(*_native.check(sources, options_for_native(options, PieceOptions)))
