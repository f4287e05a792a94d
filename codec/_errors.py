"""The errors that splinecodec raises on purpose, and the checks of single options.

A message names the cause and the way out. An option is named in backticks, which the command
line rewrites as its flag.
"""

import math
import numbers
import re
from collections.abc import Collection

_OPTION = re.compile(r"`([a-z_]+)`")


class Error(Exception):
    """The base of every error that splinecodec raises on purpose."""


class OptionError(Error, ValueError):
    """An option is impossible, alone or with the others."""


class DataError(Error, ValueError):
    """Samples, a file or a stream cannot be used as they are."""


class DeviceError(Error):
    """A sound device is missing, busy or gone."""


def as_typed(message: str) -> str:
    """The message with the options that it names as the command line's flags."""
    return _OPTION.sub(lambda match: "--" + match[1].replace("_", "-"), message)


def whole_number(name: str, value: object, low: int, high: int) -> int:
    """Return `value` as an int if it is a whole number from `low` to `high`."""
    if type(value) is int and low <= value <= high:
        return value
    number = _real(value)
    if low <= number <= high and number.is_integer():
        return int(value if isinstance(value, numbers.Integral) else number)
    raise OptionError(f"`{name}` must be a whole number from {low} to {high}, not {value!r}")


def real_number(name: str, value: object, low: float, high: float) -> float:
    """Return `value` as a float if it is a number from `low` to `high`."""
    number = _real(value)
    if low <= number <= high:
        return number
    raise OptionError(f"`{name}` must be a number from {low:g} to {high:g}, not {value!r}")


def one_of(name: str, value: object, choices: Collection[str]) -> str:
    """Return `value` if it is one of `choices`."""
    if isinstance(value, str) and value in choices:
        return value
    raise OptionError(f"`{name}` must be one of {', '.join(choices)}, not {value!r}")


def _real(value: object) -> float:
    """`value` as a float; NaN, which lies in no range, if it is not a number."""
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        return math.nan
    try:
        return float(value)
    except OverflowError:
        return math.nan
