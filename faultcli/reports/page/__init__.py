"""Reports as self-contained HTML pages. Importable without the `plot` extra, which the functions need."""

from collections.abc import Iterable
from typing import TextIO

from faultcli.analysis.result import Event
from faultcli.reports.figures import MissingExtra, require

__all__ = ["MissingExtra", "event_page", "index_page", "require", "write"]


def write(events: Iterable[Event], stream: TextIO) -> None:
    """One page, which lists the events first when there are several."""
    require()
    from faultcli.reports.page import rendering

    stream.writelines(rendering.report(events))


def event_page(event: Event) -> str:
    require()
    from faultcli.reports.page import rendering

    return "".join(rendering.report([event]))


def index_page(entries: Iterable[tuple[Event, str]]) -> str:
    """A list of events, newest first, each with the relative path of its page (not URL-encoded)."""
    require()
    from faultcli.reports.page import rendering

    return rendering.index(entries)
