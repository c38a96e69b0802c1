"""Samples with their rate, which a notebook can play."""

import base64
import io
import wave
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from ._arrays import Doubles, as_frames

# A notebook stores its sound as text, and a browser fails on one that is too large.
_MOST_SAMPLES_PLAYED = 1 << 24


def plain_rate(rate: float) -> float:
    """Gives a whole rate as an int, which is what other libraries want."""
    return int(rate) if rate == int(rate) else rate


class Sound:
    """Samples and their rate. As the value of a notebook's cell, it shows a player."""

    samples: Doubles
    """Frames by channels, with full scale as 1."""
    rate: float
    """Frames a second. It is an int if it is whole, and 0 if the piece had no PLAY block."""

    def __init__(self, samples: ArrayLike, rate: float) -> None:
        if not 0 <= rate < 2**30:
            raise ValueError(f"a sound cannot have the rate {rate}")
        is_ready = isinstance(samples, np.ndarray) and samples.dtype == np.float64 and samples.ndim == 2
        self.samples = np.asarray(samples) if is_ready else as_frames(samples, "a sound")
        self.rate = plain_rate(rate)

    @property
    def channels(self) -> int:
        """The samples in a frame."""
        return int(self.samples.shape[1])

    @property
    def seconds(self) -> float:
        """The length."""
        return len(self.samples) / self.rate if self.rate else 0.0

    def __array__(self, dtype: DTypeLike | None = None, copy: bool | None = None) -> NDArray[Any]:
        return np.array(self.samples, dtype) if copy else np.asarray(self.samples, dtype)

    def __repr__(self) -> str:
        channels = "1 channel" if self.channels == 1 else f"{self.channels} channels"
        return f"<muvm.Sound: {self.seconds:g} s, {channels} at {self.rate} Hz>"

    def _repr_html_(self) -> str | None:
        if not self.seconds:
            return None
        heard, remarks = self.samples[: _MOST_SAMPLES_PLAYED // min(self.channels, 2)], []
        if len(heard) < len(self.samples):
            remarks.append(f"the first {len(heard) / self.rate:.0f} s")
        if self.channels > 2:
            heard = heard.sum(axis=1, keepdims=True)
            remarks.append(f"{self.channels} channels mixed to one")
        heard = np.nan_to_num(heard)
        if (peak := np.abs(heard).max()) > 1:
            heard /= peak
            remarks.append(f"turned down from a peak of {peak:.3g}")
        file = io.BytesIO()
        with wave.open(file, "wb") as wav:
            wav.setparams((heard.shape[1], 2, round(self.rate), len(heard), "NONE", ""))
            wav.writeframes(np.rint(heard * 32767).astype(np.int16).tobytes())
        data = base64.b64encode(file.getvalue()).decode()
        return f'<audio controls src="data:audio/wav;base64,{data}"></audio> {", ".join(remarks)}'.rstrip()
