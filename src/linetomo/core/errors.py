"""What goes wrong through no fault of the code. Any other exception is a bug."""

import warnings


class InputError(ValueError):
    """A file, array or setting cannot be used. The message gives the cause and the remedy."""


class BusyError(InputError):
    """A job would fit the machine's memory, but not what is left of it or allowed just now."""


class BreakdownError(ArithmeticError):
    """A method found no image for valid input, for instance because its system is singular."""


class ScanWarning(UserWarning):
    """There is an image, but something about the scan may have spoilt it."""


def warn(message: str) -> None:
    """Issue a `ScanWarning`."""
    warnings.warn(message, ScanWarning, stacklevel=2)
