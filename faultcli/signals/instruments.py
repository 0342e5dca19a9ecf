"""Samples that an instrument has spoiled: clipping, flat spots, CT saturation and a CVT's transient."""

import numpy as np

from faultcli.signals.arrays import Real
from faultcli.signals.phasors import ROOT2, Fit, blocks, fault_basis

# A current that a fit leaves this rough is examined for saturation, which must then explain most of the roughness.
SUSPECT_ROUGHNESS, EXPLAINED = 0.004, 4.0
# The sharpness of the core's knee as a share of the flux's swing, and the burden's L/R in radians.
KNEES, BURDENS = (0.006, 0.012, 0.025, 0.05, 0.1), (0.0, 0.15, 0.4)
TELLING_LOSS, CVT_OFFSET_SHARE = 0.02, 0.04


def rows_with_runs(samples: Real) -> list[int]:
    """Those that hold three equal samples in a row, and are not wholly still."""
    same = samples[:, 1:] == samples[:, :-1]
    return ((same[:, 1:] & same[:, :-1]).any(1) & ~same.all(1)).nonzero()[0].tolist()


def frozen(row: Real, cycles_per_sample: float) -> tuple[np.ndarray, bool]:
    """The samples in runs of one value that are too long for a wave's crest, and whether they are clipped crests."""
    none = np.zeros(len(row), bool)
    steps = np.abs(np.diff(row))
    same = steps == 0
    if same.sum() < 2 or not (steps > 0).any():
        return none, False
    peak, count = float(np.nanmax(np.abs(row))), float(steps[steps > 0].min())
    edges = np.diff(np.concatenate([[0], same, [0]])).nonzero()[0].reshape(-1, 2)
    # A converter's count is no larger than the least step seen, and seldom above a thousandth of the peak.
    crest = 2 * np.sqrt(4 * min(count / peak, 1e-3)) / (2 * np.pi * cycles_per_sample)
    if len(np.unique(row)) < 12 and len(row) > 48:
        return none, False
    clipped = False
    for start, stop in edges[np.diff(edges)[:, 0] >= max(2, crest)].tolist():
        around = steps[max(0, start - 1) : stop + 1]
        if np.nanmax(around) > 3 * count or count > 0.01 * peak:
            none[start : stop + 1] = True
            clipped |= row[start] in (np.nanmax(row), np.nanmin(row))
    return none, clipped


def magnetising_current(time: Real, row: Real, inside: slice, frequency: float) -> Real | None:
    """What a saturating CT has kept from `row[inside]`, or None when it shows no saturation.

    The core's flux is the integral of the secondary voltage, and so of the recorded current since before the fault.
    The lost current rises steeply as that flux nears either extreme; its size is fitted along with the wave.
    """
    if np.isnan(row).any():
        return None
    integral = np.concatenate([[0], np.cumsum((row[1:] + row[:-1]) / 2 * np.diff(time))]) * 2 * np.pi * frequency
    shapes = []
    for burden in BURDENS:
        flux = (integral + burden * row)[inside]
        flux = (flux - flux.min()) / (np.ptp(flux) + 1e-30)
        shapes += [[np.exp((flux - 1) / knee), -np.exp(-flux / knee)] for knee in KNEES]
    trials = np.reshape(shapes, (-1, len(flux)))
    part = blocks(time[inside], np.vstack([row[inside], trials]), frequency)
    basis, ridge = fault_basis(part, frequency, float(part.time[0]), 1e-3)
    left = part.values - part.values @ basis.T @ np.linalg.solve(basis @ basis.T + np.diag(ridge), basis)
    best, least = None, float(left[0] @ left[0]) / EXPLAINED
    for pair in range(len(shapes)):
        for sides in ([0], [1], [0, 1]):
            rows = 2 * pair + np.array(sides)
            columns = left[1 + rows]
            amounts = np.linalg.solve(columns @ columns.T + 1e-9 * np.eye(len(rows)), -columns @ left[0])
            remaining = float(((left[0] + amounts @ columns) ** 2).sum())
            if (amounts > 0).all() and remaining < least:
                best, least = amounts @ trials[rows], remaining
    return best


def has_cvt_transient(fit: Fit, channel: int, healthy_volts: float) -> bool:
    """A CVT lags a sudden dip with a slow transient of its own, where the line's voltage has almost no offset."""
    peak = ROOT2 * abs(fit.phasors[channel])
    offset = np.abs(fit.offset(fit.origin + np.array([0.1, 0.35, 0.6]) / fit.frequency)[channel]).mean()
    return bool(peak < 0.7 * ROOT2 * healthy_volts and offset > CVT_OFFSET_SHARE * peak + 0.005 * healthy_volts)
