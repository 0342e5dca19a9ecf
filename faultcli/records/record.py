"""A recording in primary SI units, whatever file it came from."""

from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import Literal

import numpy as np
from numpy.typing import NDArray

Triple = tuple[int, int, int]


class RecordError(Exception):
    """A file that cannot be read. The message names the file, the place and the cure."""


@dataclass(frozen=True)
class Analog:
    """One analog channel."""

    name: str
    unit: str  # "V" or "A" for a voltage or a current, otherwise as the file gives it
    quantity: Literal["voltage", "current"] | None = None
    phase: str = ""  # as the file gives it
    circuit: str = ""  # as the file gives it
    skew_s: float = 0.0  # this channel is sampled at `Record.time + skew_s`
    step: float = 0.0  # one count of the converter, in `unit`; 0 when unknown
    ratio: float | None = None  # primary over secondary, as the file gives it
    primary: bool = True  # False when the values are secondary and the file gives no ratio to convert them


@dataclass(frozen=True)
class LineSettings:
    """The protected line as the relay's own settings describe it, in primary ohms for the whole line."""

    z1: complex
    z0: complex
    length: float
    unit: str | None = None  # relays seldom say
    name: str = ""


@dataclass(frozen=True, eq=False)
class Record:
    """One recording. Channels are decoded when they are asked for."""

    path: str
    station: str
    device: str
    start: datetime | None  # the recorder's own clock at the first sample, without a zone; None when unreadable
    frequency: float | None  # rated, Hz
    time: NDArray[np.float64]  # seconds from the first sample; never decreasing; gaps stay gaps
    analog: tuple[Analog, ...]
    status: tuple[str, ...]
    values: Callable[[int], NDArray[np.float64]] = field(repr=False)  # one analog channel; NaN where missing
    states: Callable[[int], NDArray[np.bool_]] = field(repr=False)  # one status channel
    trigger_s: float | None = None
    utc_offset_s: float | None = None  # clock time minus UTC, when the file says
    filtered: bool = False  # the relay's one-cycle filter has been applied; values are rescaled to true peaks
    settings: LineSettings | None = None
    warnings: tuple[str, ...] = ()


@dataclass(frozen=True)
class Bay:
    """The channels of one circuit, as indices into `Record.analog` in the order A, B, C."""

    name: str
    voltages: Triple | None  # phase to ground
    currents: Triple | None
    ambiguous: str | None = None  # why another choice of channels would do as well
