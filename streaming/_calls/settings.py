"""The arguments of a call's two directions, and the checks that both ends make of them."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from splinecodec import OptionError
from splinecodec._samples import Samples

from .._io import Input, Output, check_output
from .._live import DeviceName
from .array_input import Arrays, is_arrays
from .keys import Key, parse_key


@dataclass(frozen=True)
class InputSettings:
    """The arguments that `Sender` explains."""

    input: Input | Arrays | None = None
    input_device: DeviceName = None
    microphone: bool | None = None
    raw: bool = False
    max_samples: int | None = None
    expected_loss: float | None = None
    dtx: bool = False


@dataclass(frozen=True)
class OutputSettings:
    """The arguments that `Receiver` explains."""

    output: Output | Callable[[Samples], object] | None = None
    output_device: DeviceName = None
    force: bool = False
    paced: bool = True
    once: bool = False


def check_key(key: Key | None, plain: bool) -> bytes | None:
    """The key's bytes, if there is one."""
    if key is not None and plain:
        raise OptionError("`plain` means that there is no key, so give only one of the two")
    return None if key is None else parse_key(key)


def check_other_direction(
    duplex: bool, settings: InputSettings | OutputSettings, options: Mapping[str, object]
) -> None:
    """Refuse the arguments of a direction that the call does not have."""
    given = [field.name for field in dataclasses.fields(settings) if getattr(settings, field.name) is not field.default]
    given += [name for name, value in options.items() if value is not None]
    if given and not duplex:
        raise OptionError(f"`{given[0]}` is for the audio in the other direction; set `duplex` too, or leave it out")


def check_output_is_no_input(receiving: OutputSettings, sending: InputSettings) -> None:
    """Refuse an output file that is the input file too."""
    if not (
        receiving.output is None or callable(receiving.output) or sending.input is None or is_arrays(sending.input)
    ):
        check_output(receiving.output, receiving.force, sending.input)
