"""How the model's tolerances become an interval."""

from dataclasses import dataclass
from functools import lru_cache
from math import radians, sqrt

from faultcli.methods.case import ANGLE_SHARE, BOUND_IN_SIGMAS, INTERVAL_IN_SIGMAS
from faultcli.model.types import Tolerances


@dataclass(frozen=True, slots=True)
class Spread:
    """The variance of a factor's size, and of its angle in radians."""

    size: float
    angle: float

    def of(self, effect: complex) -> float:
        """The variance of the imaginary part of `effect`, when that is proportional to the factor."""
        return effect.imag * effect.imag * self.size + effect.real * effect.real * self.angle


@dataclass(frozen=True, slots=True)
class Spreads:
    z1: Spread
    z0: Spread
    source: Spread
    load: Spread
    ct: Spread
    vt: Spread


@lru_cache(maxsize=16)
def spreads(bounds: Tolerances) -> Spreads:
    def spread(percent: float, degrees: float | None = None) -> Spread:
        angle = ANGLE_SHARE * percent / 100 if degrees is None else radians(degrees)
        return Spread((percent / 100 / BOUND_IN_SIGMAS) ** 2, (angle / BOUND_IN_SIGMAS) ** 2)

    return Spreads(
        spread(bounds.z1_percent),
        spread(bounds.z0_percent),
        spread(bounds.source_percent),
        spread(bounds.load_percent),
        spread(bounds.ct_percent, bounds.ct_degrees),
        spread(bounds.vt_percent, bounds.vt_degrees),
    )


@dataclass(frozen=True, slots=True)
class Bracket:
    """Where the fault lies when nothing is assumed away, as a way from the recorder."""

    way: float
    margin: float
    doubt: str

    @staticmethod
    def of(way: float, variances: dict[str, float], slope: float, reach: float) -> "Bracket":
        """`variances` are those of an equation's misfit, by cause, and `slope` is its change along the line."""
        # Rounding of the frequency, and of the search, leaves a little even with perfect data.
        margin = INTERVAL_IN_SIGMAS * sqrt(sum(variances.values())) / abs(slope) + 1e-4 * reach
        return Bracket(way, min(margin, 2 * reach), max(variances, key=variances.__getitem__))

    def around(self, way: float, neglected: str) -> tuple[tuple[float, float], str]:
        """The interval of a formula that gives `way` because it leaves out `neglected`, and its largest doubt."""
        ways = min(way, self.way) - self.margin, max(way, self.way) + self.margin
        return ways, neglected if abs(way - self.way) > self.margin else self.doubt
