"""The error and the warning that are meant for the user."""

from warnings import warn


class InputError(ValueError):
    """Something the user can mend. The message names the file, the place and the cause."""


class Notice(UserWarning):
    """The answer stands, but rests on something the user should know."""


def notify(message: str) -> None:
    warn(message, Notice, stacklevel=3)
