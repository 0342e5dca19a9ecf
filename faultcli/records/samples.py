"""The rows of a COMTRADE data file, before scaling."""

import mmap
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Bytes = bytes | memoryview | mmap.mmap


@dataclass(frozen=True)
class Samples:
    kind: str
    numbers: NDArray[Any]
    stamps: NDArray[Any]
    counts: NDArray[Any]  # a row for each sample and a column for each analog channel
    states: Callable[[int], NDArray[np.bool_]]
    missing: tuple[float, ...]  # the counts that stand for "not measured"


def measured(counts: NDArray[Any], codes: tuple[float, ...], low: float, high: float) -> NDArray[np.float64]:
    """One channel's counts as a new array, with NaN for the missing-value codes.

    Many recorders declare a range that includes the code, and reach it when they clip. There it is a value if the
    channel's other samples come near it.
    """
    if counts.dtype.kind == "i" and low >= 0 and high > np.iinfo(counts.dtype).max:
        unsigned = counts.view(f"<u{counts.itemsize}").astype(np.float64)
        if np.abs(np.diff(unsigned)).sum() < np.abs(np.diff(counts.astype(np.float64))).sum():
            return unsigned
    with np.errstate(invalid="ignore"):  # signalling NaNs
        values = counts.astype(np.float64)
    if counts.dtype.kind == "f":
        values[np.abs(values) >= 3.4e38] = np.nan
    for code in codes:
        if code < 0 and len(values) and values.min() > code:
            continue
        coded = values == code
        if coded.any():
            reach = np.fmax.reduce(values[~coded] / code, initial=0)
            if reach <= (0.8 if low <= code <= high else 1):
                values[coded] = np.nan
    return values
