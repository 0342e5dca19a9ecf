"""A sensitivity study as a tornado plot, with one panel a method. It needs the `plot` extra."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultcli.reports.figures import canvas
from faultcli.reports.text import decimals
from faultcli.studies.findings import MethodStudy, Study

ROW, ABOVE, BELOW, LABELS = 0.19, 0.4, 0.5, 1.4  # inches


def tornado(study: Study, image_format: str) -> bytes:
    across = min(2, len(study.methods))
    bars = 2 + len(study.methods[0].effects)
    wide, high = canvas.WIDTH / across, ABOVE + ROW * bars + BELOW
    with canvas.styled():
        figure = Figure(figsize=(canvas.WIDTH, high * math.ceil(len(study.methods) / across)))
        for number, method in enumerate(study.methods):
            row, column = divmod(number, across)
            axes = canvas.panel(figure, column * wide + LABELS, row * high + ABOVE, wide - LABELS - 0.2, ROW * bars)
            _draw(axes, method, decimals(study.length))
    return canvas.image(figure, image_format, study.title)


def _draw(axes: Axes, method: MethodStudy, digits: int) -> None:
    """The combined bounds on top, then the factors from the widest down. Those within another are pale."""
    bars = [
        (name, low - method.distance, high - method.distance, colour)
        for name, (low, high), colour in (
            ("worst case", method.worst_case, canvas.GREY),
            ("bounds", method.bounds, canvas.INK),
        )
    ]
    bars += [
        (effect.factor, effect.low, effect.high, canvas.RECORDER if effect.combined else canvas.PALE)
        for effect in sorted(method.effects, key=lambda effect: effect.low - effect.high)
    ]
    names, lows, highs, colours = zip(*bars, strict=True)
    axes.barh(names, [high - low for low, high in zip(lows, highs, strict=True)], 0.7, lows, color=colours)
    axes.axvline(0, color=canvas.INK, linewidth=0.8)
    reach = 1.08 * max(-lows[0], highs[0], abs(method.error or 0), 10**-digits)
    if method.error is not None:
        axes.axvline(-method.error, color=canvas.FAULT, linestyle="--", linewidth=1)
    axes.set(xlim=(-reach, reach), ylim=(len(bars) - 0.5, -0.5))
    axes.grid(False, axis="y")
    axes.set_title(method.method + " (unreliable)" * bool(method.unreliable))
    start = f"{method.distance:.{digits}f} {method.unit or ''}".strip()
    truth = "; dashed: the fault" * (method.error is not None)
    axes.set_xlabel(f"shift from {start} on {canvas.label(method.line, 16)}{truth}", size=8)
