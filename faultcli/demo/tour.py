"""What `faultloc demo` shows."""

import shlex
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from faultcli.api import locate
from faultcli.demo import FOLDER, MODEL_NAME, samples
from faultcli.reports import phrases, table
from faultcli.reports.text import Styled, safe, wrapped


def lines(copied_to: str | None) -> Iterator[Styled]:
    """The first sample located, beside its true place; then what to try next."""
    sample = samples()[0]
    (event,) = locate([FOLDER / name for name in sample.records], FOLDER / MODEL_NAME)
    yield "A simulated fault, recorded at both ends. Towers and coordinates are made up.", "dim"
    yield "", ""
    yield from table.lines(replace(event, records=tuple(Path(path).name for path in event.records), model=MODEL_NAME))
    yield "", ""
    for place in (fault.location for fault in event.faults if fault.location):
        truth = f"{sample.type} fault at {sample.distance:.2f} {place.unit}, through {sample.resistance_ohm:.1f} ohm"
        error = abs(place.distance - sample.distance)
        found = f"{phrases.amount(place, place.distance)}, off by {error:.2f} {place.unit}"
        yield from wrapped("True place", truth, "bold")
        yield from wrapped("Located at", f"{found} ({error / place.length:.2%} of the line)", "bold")
    yield "", ""
    yield "Try it yourself:", ""
    folder = safe(shlex.quote(copied_to or "samples"))
    if copied_to is None:
        yield f"  faultloc demo --copy {folder}", ""
    yield f"  faultloc locate {folder}", ""
    yield f"  faultloc locate {folder} --format html --output report.html", ""
