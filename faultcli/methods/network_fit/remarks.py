"""What a fit has found to be wrong in the model and the instruments, in words."""

import cmath
import math

from faultcli.methods.network_fit.doubts import LINE_DATA
from faultcli.methods.network_fit.layout import Layout
from faultcli.methods.network_fit.search import EARLY
from faultcli.methods.network_fit.solver import Fit, Wary

# A line's datum is remarked on when the records put it this far off, both outright and in standard deviations.
TELLING_ERROR, TELLING_SIGMAS = 0.05, 2.0


def fitted(layout: Layout, fit: Fit, label: str) -> complex:
    """The largest of the fitted doubts with this label."""
    values = fit.doubts[layout.label_of == layout.labels.index(label)]
    return complex(values[abs(values).argmax()])


def remarks(layout: Layout, fit: Fit, bounds: Wary) -> list[str]:
    """On each doubt that was widened, and on the faulted line's data where the records measure them otherwise."""
    assert fit.route
    found = [_remark(label, 0j if label == EARLY else fitted(layout, fit, label)) for label in fit.widened]
    first = layout.line_doubts(fit.route).start
    for number in range(first, first + 3):
        doubt, value = layout.doubts[number], complex(fit.doubts[number])
        if abs(value.real) < TELLING_ERROR or doubt.label in fit.widened:
            continue
        if abs(value.real) > TELLING_SIGMAS * doubt.size * bounds.system.narrowing(2 * number):
            lacking = f"{doubt.label}: the model gives none, but the records show some; the measured value is used"
            found.append(_remark(doubt.label, value) if doubt.suspect else lacking)
    return found


def _remark(label: str, value: complex) -> str:
    if label == EARLY:
        return "fault current was already flowing before the inception; the fit allows for it"
    if label.startswith("the clock of"):
        return f"{label} seems {math.degrees(value.imag):+.1f} degrees off the other's; the fit allows for it"
    if "T of" in label or "Ts of" in label:
        size, degrees = 100 * (1 / abs(1 - value) - 1), -math.degrees(cmath.phase(1 - value))
        return f"{label}: the readings seem {size:+.0f}% and {degrees:+.1f} degrees off; the fit allows for it"
    if label.startswith("the impedance of source"):
        value = 1 / (1 + value) - 1 if abs(1 + value) > 0.01 else 99
    elif not label.startswith(LINE_DATA):
        return f"{label}: further off than usual; the fit allows for it"
    return f"{label}: the records show {100 * (abs(1 + value) - 1):+.0f}% against the model; the measured value is used"
