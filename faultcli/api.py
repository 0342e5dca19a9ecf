"""Locating from Python."""

import os
from collections.abc import Iterable

from faultcli.analysis.models import Models
from faultcli.analysis.options import Options
from faultcli.analysis.pipeline import Source, events_in
from faultcli.analysis.result import Event
from faultcli.model import Model
from faultcli.records import Record
from faultcli.signals.offset import DcRemoval


def locate(
    records: Source | Iterable[Source],
    model: Model | str | os.PathLike[str] | None = None,
    *,
    methods: Iterable[str] = (),
    same_event: bool = False,
    dc_removal: DcRemoval = "fit",
    low_pass_hz: float | None = None,
) -> list[Event]:
    """The events in these records, files or folders, as `faultloc locate` reports them.

    A record that cannot be read gives an event with the status `error`. A wrong model raises `ModelError`, and a
    wrong option `ValueError`.
    """
    options = Options((methods,) if isinstance(methods, str) else tuple(methods), same_event, dc_removal, low_pass_hz)
    sources = [records] if isinstance(records, str | os.PathLike | Record) else records
    return list(events_in(sources, Models(model), options))
