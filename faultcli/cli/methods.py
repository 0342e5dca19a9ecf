"""`faultloc methods`"""

import click

from faultcli.cli import common
from faultcli.reports import json_text, methods, text


@click.command("methods", short_help="List the location methods, and what each needs.")
@common.format_option(["table", "json"])
@common.output_option
def command(format_name: str, output: str | None) -> None:
    """List the location methods, and what each needs."""
    with common.opened(output) as stream:
        if format_name == "json":
            json_text.write_document("methods", methods.entries(), stream)
        else:
            text.show(methods.lines(), stream)
