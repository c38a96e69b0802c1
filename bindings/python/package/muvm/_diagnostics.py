"""Errors, warnings and printing. The native module calls what is here."""

import inspect
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning. Lines and columns count from 1, and are None if it has no place."""

    text: str = field(repr=False)
    """All of it as the command line shows it, with the source line and a mark under the place."""
    message: str
    help: str | None = None
    file: str | None = None
    line: int | None = None
    column: int | None = None
    end_line: int | None = None
    end_column: int | None = None
    """The column after the last character."""

    def __str__(self) -> str:
        return self.text


class _Diagnosed(Exception):
    """Has the message, the cure and the place of its first diagnostic."""

    def __init__(self, diagnostics: Iterable[Diagnostic] | str) -> None:
        if isinstance(diagnostics, str):
            diagnostics = [Diagnostic(diagnostics, diagnostics)]
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)
        first = self.diagnostics[0]
        self.message, self.help = first.message, first.help
        self.file, self.line, self.column = first.file, first.line, first.column

    def __str__(self) -> str:
        # Python puts the name of the class where the command line has these words.
        text = "\n".join(map(str, self.diagnostics))
        return text.removeprefix("error: ").removeprefix("warning: ").rstrip()


class Error(_Diagnosed):
    """A fault in a piece. `diagnostics` has all that were found.

    `message`, `help`, `file`, `line` and `column` are those of the first.
    """


class Warning(_Diagnosed, UserWarning):
    """A likely mistake in a piece, or a fault that ended one of an engine's notes.

    It has the same attributes as an `Error`.
    """


def warn(diagnostic: Diagnostic) -> None:
    """Issues a warning at its place in the piece, or else at the line that called this package."""
    warning = Warning([diagnostic])
    if diagnostic.file is not None and diagnostic.line is not None:
        warnings.warn_explicit(warning, Warning, diagnostic.file, diagnostic.line, module=__package__)
        return
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(warning, stacklevel=level)


def warn_of(message: str) -> None:
    """Issues a warning that has no place."""
    warn(Diagnostic(message, message))


def show(text: str) -> None:
    """Writes what a piece prints."""
    print(text, end="", flush=True)
