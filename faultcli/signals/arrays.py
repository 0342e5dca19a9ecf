"""Array types, and the arithmetic of three phasors."""

import cmath
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

Real = NDArray[np.float64]
Complex = NDArray[np.complex128]
Stretch = tuple[float, float]  # seconds

TURN = cmath.exp(2j * cmath.pi / 3)


def sequences(phases: Sequence[complex] | Complex) -> tuple[complex, complex, complex]:
    """Zero, positive and negative."""
    a, b, c = map(complex, phases)
    return (a + b + c) / 3, (a + TURN * b + c / TURN) / 3, (a + b / TURN + TURN * c) / 3


def samples_in(time: Real, stretch: Stretch) -> slice:
    start, stop = time.searchsorted(stretch).tolist()
    return slice(start, stop)
