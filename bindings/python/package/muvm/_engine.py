"""An engine that takes notes while it runs."""

from collections.abc import Iterable
from typing import Unpack

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._arrays import Doubles, as_frames, as_table
from ._diagnostics import warn_of
from ._options import EngineOptions, options_for_native
from ._sound import plain_rate
from ._sources import OneSource, Sources, for_native, one_for_native


class Engine:
    """Compiles and runs MUSCMP, and gives its sound a block at a time. Its PLAY blocks start at once.

    Time passes only in `process`. `start` and `after` are seconds from the next frame that it will give.
    Every event falls on its exact frame, however the frames are asked for.
    """

    def __init__(self, source: Sources = (), **options: Unpack[EngineOptions]) -> None:
        with for_native(source) as sources:
            self._native = _native.Engine(sources, options_for_native(options, EngineOptions))

    @property
    def rate(self) -> float:
        """Frames a second. It is an int if it is whole."""
        return plain_rate(self._native.rate)

    @property
    def channels(self) -> int:
        """The channels of output."""
        return self._native.channels

    @property
    def inputs(self) -> int:
        """The channels of input that it reads."""
        return self._native.inputs

    @property
    def position(self) -> int:
        """The frames that have been computed."""
        return self._native.position()

    @property
    def note_count(self) -> int:
        """The notes that are sounding or waiting to."""
        return self._native.note_count()

    def note(self, instrument: str, start: float, length: float, *fields: float) -> int:
        """Starts a note, written as in a PLAY block: the fields are P3 onwards. Gives its id."""
        return self._native.note(start, instrument, length, fields)

    def hold(self, instrument: str, start: float, *fields: float) -> int:
        """Starts a note that lasts until its id is given to `release`."""
        return self._native.note(start, instrument, None, fields)

    def release(self, note: int, *, after: float = 0) -> None:
        """Lets go of a note: its ADSR releases, and then it ends. A note that is over is left alone."""
        self._native.release(after, note)

    def set(self, name: str, value: ArrayLike, *, after: float = 0) -> None:
        """Sets a global variable, or the first elements of a global array.

        Sounding notes follow a `/` variable from that time on. Any other is read only by the notes that are
        asked for after this call.
        """
        self._native.set(after, name, as_table(value, f"the value of {name}"))

    def midi(self, messages: Iterable[int], *, after: float = 0) -> None:
        """Plays the bytes of whole MIDI messages, on the instruments that a MIDI file would get."""
        self._native.midi(after, bytes(iter(messages)))

    def run(self, source: OneSource, *, after: float = 0) -> None:
        """Runs more MUSCMP, which may declare names again. If it does not compile, nothing changes."""
        self._native.run(after, one_for_native(source))

    def swap(self, source: OneSource) -> None:
        """Takes a new version of a source, and starts none of its notes. Sounding notes keep their code."""
        self._native.swap(one_for_native(source))

    def silence(self, *, after: float = 0) -> None:
        """Fades out every note but those of PLAY blocks, and ends every chain of notes that call notes."""
        self._native.silence(after)

    def process(self, frames: int, input: ArrayLike | None = None) -> Doubles:
        """Computes the next frames, and gives them as frames by channels with full scale as 1.

        `input` is what INA, INB and INN read meanwhile. The frames and channels that it lacks are silent.
        """
        if frames < 0:
            raise ValueError(f"cannot process {frames} frames")
        output = np.empty((frames, self.channels))
        self._native.process(self._fitted(input, frames), output)
        return output

    def _fitted(self, input: ArrayLike | None, frames: int) -> Doubles:
        """Gives a copy of the input with the engine's number of channels."""
        if input is None:
            return np.empty((0, self.inputs))
        given = as_frames(input, "the input")
        if len(given) > frames:
            raise ValueError(f"the input has {len(given)} frames, which is more than {frames}")
        if not self.inputs:
            warn_of("this engine has no channel of input; for instruments that come later, give it inputs=N")
        fitted = np.zeros((len(given), self.inputs))
        fitted[:, : given.shape[1]] = given[:, : self.inputs]
        return fitted

    def __repr__(self) -> str:
        return f"<muvm.Engine at frame {self.position}, {self.rate} Hz>"
