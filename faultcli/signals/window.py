"""Chooses the stretch of a fault in which the circuit does not change.

Switching at a far end, a transient that has not died away and a saturating CT all show as samples that one steady
wave with a decaying offset cannot explain. So the best stretch is the one whose phasors have the least variance.
"""

from collections.abc import Sequence

import numpy as np

from faultcli.signals.arrays import Real, Stretch, samples_in
from faultcli.signals.phasors import blocks, fault_basis

# All in cycles from the start of the stage.
STARTS = np.array([0.125, 0.25, 0.5, 1.0, 1.5])
LONGEST, SHORTEST, END_STEP, MARGIN = 6.0, 0.85, 0.125, 0.08
MOST_ENDS = 14
# The noise of averaged samples, as a share of the peak, that is taken as perfect.
NOISE_FLOOR = 2e-4


def best_stretch(
    recordings: Sequence[tuple[Real, Real]], frequency: float, cycles: float, settling: float = 0.0
) -> Stretch | None:
    """Seconds from the start of a stage that lasts `cycles`, which is time 0 in each (time, values).

    `settling` is how many cycles a filter needs after the start. None when the stage is too short for phasors.
    """
    last = min(cycles, LONGEST + settling)
    starts = STARTS + settling
    if last - MARGIN - starts[0] < SHORTEST - 0.1:
        return None
    # Ends are tried closely near the last, where the far end's breaker is likeliest to open.
    back = np.cumsum(END_STEP * np.maximum(1, np.arange(MOST_ENDS) / 2 - 2.5)) - END_STEP
    first, end = (grid.ravel() for grid in np.meshgrid(starts, last - back))
    long_enough = end - first >= min(SHORTEST + MARGIN, last - starts[0]) + 0.5 * (first > starts[1])
    first, end = first[long_enough] / frequency, end[long_enough] / frequency
    score = sum(_log_variance(time, values, frequency, first, end) for time, values in recordings)
    best = int(np.argmin(score))
    # A change that has only just begun is partly absorbed by the fit, so a long stretch gives up a little more.
    spare = (end[best] - first[best]) * frequency - 1.2
    return float(first[best]), float(end[best] - (MARGIN + np.clip(0.15 * spare, 0, 0.3)) / frequency)


def _log_variance(time: Real, values: Real, frequency: float, first: Real, end: Real) -> Real:
    """For each trial stretch at once, from running sums of products."""
    inside = samples_in(time, (first.min(), end.max()))
    if inside.stop - inside.start < 3:
        return np.zeros(len(first))
    part = blocks(time[inside], values[:, inside], frequency)
    data = part.values[np.isfinite(part.values).all(1)]
    data = data / (np.abs(data).max(1, keepdims=True, initial=0) + 1e-30)
    basis, ridge = fault_basis(part, frequency, float(part.time[0]), 5 * NOISE_FLOOR)
    # With the fundamental last among the unknowns, Cholesky's diagonal gives its variance.
    rows = np.vstack([basis[::-1], data]).T
    sums = np.zeros((len(rows) + 1, rows.shape[1], rows.shape[1]))
    np.cumsum(rows[:, :, None] * rows[:, None, :], 0, out=sums[1:])
    low, high = part.time.searchsorted(first), part.time.searchsorted(end)
    count, unknowns = high - low, len(basis)
    products = sums[high] - sums[low] + np.diag(np.concatenate([ridge[::-1] + 1e-9, np.full(len(data), 1e-8)]))
    factor = np.linalg.cholesky(products)
    freedom = np.maximum(count - min(unknowns - 3, 0.5 * count.min()), 1)
    noise = (factor[:, unknowns:, unknowns:] ** 2).sum(2) / freedom[:, None] + NOISE_FLOOR**2
    spread = factor[:, unknowns - 1, unknowns - 1] ** -2 + factor[:, unknowns - 2, unknowns - 2] ** -2
    return np.log(noise).sum(1) / max(len(data), 1) + np.log(spread)
