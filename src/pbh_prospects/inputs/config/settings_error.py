"""The error of bad settings."""

from typing import Any, Self

from pydantic import ValidationError

from pbh_prospects.errors import InputError


class SettingsError(InputError, ValidationError):
    """Also pydantic's error, which `Settings` raised in earlier releases and programs may catch.

    pydantic has supported such a subclass since its release 2.10.
    """

    def __init__(self, *_: Any) -> None:
        """pydantic passes its own arguments; `worded` gives the message."""

    @classmethod
    def worded(cls, error: ValidationError, message: str) -> Self:
        faults: Any = error.errors()
        own = cls.from_exception_data(error.title, faults)
        InputError.__init__(own, message)
        return own

    def __str__(self) -> str:
        return str(self.args[0])

    def __repr__(self) -> str:
        return f"InputError({str(self)!r})"

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, (self.template,)
