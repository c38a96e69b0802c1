"""The keyword arguments. Each has the name and the meaning of the command line's flag."""

import difflib
import os
from collections.abc import Iterable, Mapping
from typing import Any, TypedDict

from numpy.typing import ArrayLike

from ._arrays import as_frames, as_table
from ._sound import Sound, plain_rate
from ._sources import FilePath

Parts = str | int | Iterable[str | int]


class CommonOptions(TypedDict, total=False):
    srate: float | None
    seed: int | None
    set: Mapping[str, float] | None
    tables: Mapping[str, ArrayLike] | None
    load: FilePath | Iterable[FilePath] | None
    engine: str | None
    block: int | None
    tuning: FilePath | None
    soundfont: FilePath | None


class PieceOptions(CommonOptions, total=False):
    lang: str | None
    timeout: float | None
    threads: int | None
    from_: float | None
    to: float | None
    input: FilePath | Sound | ArrayLike | None
    input_rate: int | None
    play: str | int | None
    bars: str | int | tuple[int, int | None] | None
    tempo: float | None
    transpose: int | None
    mute: Parts | None
    solo: Parts | None
    dialect: int | str | None
    centihertz: bool | None
    time_unit: float | None
    base_pitch: float | None
    pitch_step: float | None
    syntax: int | None


class FileOptions(PieceOptions, total=False):
    format: str | None
    normalize: bool | None
    lufs: float | None
    layout: str | None
    no_dither: bool | None
    stems: FilePath | None
    checkpoint_every: float | None
    resume: bool | None


class EngineOptions(CommonOptions, total=False):
    channels: int | None
    inputs: int | None
    voices: int | None
    length: float | None
    instrument: str | None


def _check_names(given: Iterable[str], known: Iterable[str]) -> None:
    for name in given:
        if name in known:
            continue
        if name in FileOptions.__annotations__ and name not in PieceOptions.__annotations__:
            cure = "; it is for render_to_file"
        else:
            cure = "".join(f"; did you mean {near!r}?" for near in difflib.get_close_matches(name, known, 1))
        raise TypeError(f"unexpected keyword argument {name!r}{cure}")


def _listed(value: Any) -> list[Any]:
    return list(value) if isinstance(value, Iterable) and not isinstance(value, str) else [value]


def _named(options: dict[str, Any], name: str) -> dict[str, Any]:
    if not hasattr(options[name], "items"):
        raise TypeError(f"argument {name!r}: give a dict with names as its keys")
    return dict(options[name].items())


def _input(given: Any, rate: float | None) -> object:
    if isinstance(given, str | os.PathLike | None):
        if rate is not None:
            raise TypeError("input_rate is for an input that is an array")
        return given
    if rate is None and isinstance(given, Sound):
        rate = round(given.rate) or None
    return as_frames(given, "the input"), rate and plain_rate(rate)


def options_for_native(given: Mapping[str, Any], kind: type) -> dict[str, object]:
    """Checks the names against one of the classes above, and leaves each value in just one of its forms."""
    _check_names(given, kind.__annotations__)
    options = {name: value for name, value in given.items() if value is not None}
    if "input" in options or "input_rate" in options:
        options["input"] = _input(options.get("input"), options.pop("input_rate", None))
    if "set" in options:
        options["set"] = _named(options, "set")
    if "tables" in options:
        tables = _named(options, "tables").items()
        options["tables"] = {name: as_table(values, f"the table {name}") for name, values in tables}
    if "load" in options:
        options["load"] = _listed(options["load"])
    for name in options.keys() & {"mute", "solo"}:
        options[name] = list(map(str, _listed(options[name])))
    if isinstance(options.get("bars"), tuple | list):
        options["bars"] = "..".join("" if bar is None else str(bar) for bar in options["bars"])
    return options
