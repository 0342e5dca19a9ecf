"""Why a run does not start, or does not finish. Each message names the place and the cure."""


class UnusableError(Exception):
    """A wrong call: a folder or a store that cannot serve."""


class UnfinishedError(Exception):
    """The run had to stop. What it finished is stored, and the next run carries on from there."""
