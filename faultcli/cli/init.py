"""`faultloc init`"""

import os

import click

from faultcli.cli import common
from faultcli.guidance.drafting import PLACEHOLDER, draft


@click.command("init", short_help="Draft a model from records.")
@click.argument("paths", nargs=-1, required=True, metavar="RECORD...", type=click.Path(allow_dash=True, readable=False))
@common.output_option
def command(paths: tuple[str, ...], output: str | None) -> None:
    """Print a commented draft of a model, from the channels of records and any relay settings in them.

    A RECORD is a file or a folder to search. Records from the two ends of a line make one line.
    """
    if output and os.path.isfile(output) and os.path.getsize(output):
        raise common.Refused(f"{output} is already there, and a draft would replace it; choose another --output")
    found = draft(common.record_paths(paths))
    for error in found.errors:
        common.tell(f"Error: {error}")
    if found.text is None:
        raise click.ClickException("no record shows the currents of a line, so there is nothing to draft")
    with common.opened(output) as stream:
        stream.write(found.text)
    if found.missing:
        common.tell(f"Replace each {PLACEHOLDER} before use: {', '.join(found.missing)}.")
    raise click.exceptions.Exit(common.SOME_FAILED if found.errors else 0)
