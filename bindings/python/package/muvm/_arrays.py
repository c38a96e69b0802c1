"""Turns arrays of any real type, byte order and stride into the contiguous doubles that muvm reads."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Doubles = NDArray[np.float64]

_MOST_CHANNELS = 64


def _real(values: ArrayLike, what: str) -> NDArray[Any]:
    array = np.asarray(values)
    if array.dtype.kind == "O":
        # Objects may be numbers, such as fractions. NumPy's own conversion would take None for NaN.
        array = np.reshape([float(value) for value in array.flat], array.shape)
    elif array.dtype.kind not in "biuf":
        raise TypeError(f"{what} must hold real numbers, not {array.dtype}")
    if np.ma.is_masked(values):
        raise ValueError(f"{what} has masked elements; give them values with .filled()")
    return array


def as_table(values: ArrayLike, what: str) -> Doubles:
    """Gives the same numbers in one dimension. A single column counts as that."""
    array = _real(values, what)
    if array.shape[1:] not in [(), (1,)]:
        raise ValueError(f"{what} must have one dimension, not the shape {array.shape}")
    return np.array(array, dtype=np.float64, order="C").reshape(-1)


def as_frames(samples: ArrayLike, what: str) -> Doubles:
    """Gives a copy that is frames by channels, with full scale as 1.

    Integers of up to 32 bits are PCM. Those of 64 bits are what a list such as [1, 0, 0] becomes, so they
    keep their values.
    """
    array = _real(samples, what)
    if array.ndim == 1:
        array = array[:, np.newaxis]
    if array.ndim != 2 or not 1 <= array.shape[1] <= _MOST_CHANNELS:
        cure = "; transpose it with .T" if array.ndim == 2 else ""
        raise ValueError(f"{what} must be frames by 1 to {_MOST_CHANNELS} channels, not {array.shape}{cure}")
    frames = np.array(array, dtype=np.float64, order="C")
    if array.dtype.kind in "iu" and array.dtype.itemsize <= 4:
        frames /= 2.0 ** (8 * array.dtype.itemsize - 1)
        frames -= array.dtype.kind == "u"
    return frames
