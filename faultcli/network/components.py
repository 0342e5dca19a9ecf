"""Symmetrical components, and how an impedance changes with frequency."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Complex = NDArray[np.complex128]

A = np.exp(2j * np.pi / 3)
TO_PHASE: Complex = np.array([[1, 1, 1], [1, A * A, A], [1, A, A * A]])
TO_SEQUENCE: Complex = TO_PHASE.conj().T / 3
POSITIVE: Complex = TO_PHASE[:, 1]
# PROJECTORS[k] keeps sequence k of three phase values.
PROJECTORS: Complex = np.einsum("ik,kj->kij", TO_PHASE, TO_SEQUENCE)
# From A, B, C to AB, BC, CA.
DELTA = np.array([[1.0, -1, 0], [0, 1, -1], [-1, 0, 1]])


def phase_matrix(zero: complex, positive: complex, negative: complex) -> Complex:
    """The 3 x 3 matrix of a balanced element with these sequence values."""
    return zero * PROJECTORS[0] + positive * PROJECTORS[1] + negative * PROJECTORS[2]


def phase_mask(phases: str) -> NDArray[np.bool_]:
    return np.array([phase in phases for phase in "ABC"])


def retuned(z: Any, ratio: complex) -> Any:
    """An impedance at `ratio` times the rated frequency: a negative reactance is a capacitor's."""
    x = np.imag(z)
    return np.real(z) + 1j * x * np.where(x < 0, 1 / ratio, ratio)
