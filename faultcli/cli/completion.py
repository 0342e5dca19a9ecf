"""`faultloc completion`"""

import click
from click.shell_completion import BashComplete, FishComplete, ZshComplete

SHELLS = {"bash": BashComplete, "zsh": ZshComplete, "fish": FishComplete}


@click.command("completion", short_help="Print the script for tab completion in a shell.")
@click.argument("shell", type=click.Choice(list(SHELLS)))
@click.pass_context
def command(context: click.Context, shell: str) -> None:
    """Print the script that completes commands, options and method names.

    \b
    bash, in ~/.bashrc:    eval "$(faultloc completion bash)"
    zsh, in ~/.zshrc:      eval "$(faultloc completion zsh)"
    fish, in config.fish:  faultloc completion fish | source
    """
    click.echo(SHELLS[shell](context.find_root().command, {}, "faultloc", "_FAULTLOC_COMPLETE").source())
