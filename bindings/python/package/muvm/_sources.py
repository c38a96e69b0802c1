"""The forms in which a piece can be given."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ._diagnostics import Error


@dataclass(frozen=True)
class Source:
    """Text, or the bytes of a MIDI file, with a name for messages. The name's ending gives its language."""

    name: str
    contents: str | bytes


FilePath = str | os.PathLike[str]
OneSource = str | bytes | os.PathLike[str] | Source
Sources = OneSource | Iterable[OneSource]

# A name with its bytes, or a path.
NativeSource = tuple[str, bytes] | str


def one_for_native(source: OneSource, name: str = "<text>") -> NativeSource:
    if isinstance(source, os.PathLike):
        return os.fsdecode(source)
    if isinstance(source, Source):
        name, source = source.name, source.contents
    if not isinstance(source, str | bytes | bytearray):
        raise TypeError(
            f"a source is text, bytes, a pathlib.Path or a muvm.Source, not {type(source).__name__}"
        )
    return name, source.encode() if isinstance(source, str) else bytes(source)


@contextmanager
def for_native(sources: Sources) -> Iterator[list[NativeSource]]:
    """Gives the sources as a list. If they fail and one is really a file's name, the error says so."""
    is_one = isinstance(sources, str | bytes | bytearray) or not isinstance(sources, Iterable)
    listed: list[OneSource] = [sources] if is_one else list(sources)  # type: ignore[list-item,arg-type]
    names = ["<text>"] if len(listed) == 1 else [f"<text {n + 1}>" for n in range(len(listed))]
    try:
        yield list(map(one_for_native, listed, names))
    except Error as error:
        for source in listed:
            if isinstance(source, str) and os.path.isfile(source):
                error.add_note(f"A str is a piece's text. To read the file, give pathlib.Path({source!r}).")
        raise
