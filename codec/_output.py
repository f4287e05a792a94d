"""The form in which a decoder hands out audio: arrays of some dtype, or bytes in some coding."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, Generic, TypeVar, cast

import numpy as np
from numpy.typing import DTypeLike

from ._errors import OptionError
from ._samples import Samples, Subtype, coding_named, for_caller, output_dtype

if TYPE_CHECKING:
    import typing_extensions

    Audio = typing_extensions.TypeVar("Audio", Samples, bytes, default=Samples)
else:
    Audio = TypeVar("Audio")


class OutputForm(Generic[Audio]):
    """A decoder's `dtype` and `coding`, checked."""

    def __init__(self, dtype: DTypeLike | None, coding: str | None) -> None:
        if dtype is not None and coding is not None:
            raise OptionError("`dtype` asks for arrays and `coding` for bytes; give only one of them")
        self._dtype = None if dtype is None else output_dtype(dtype)
        self._coding = None if coding is None else coding_named(coding)

    def dtype(self, subtype: Subtype) -> np.dtype[Any]:
        """The array type to decode samples of this format into."""
        if self._coding:
            return subtype.dtype
        return subtype.exact_dtype if self._dtype is None else self._dtype

    def of(self, samples: Samples, subtype: Subtype) -> Audio:
        """Decoded samples of this format, as the caller asked for them."""
        audio = self._coding.to_bytes(samples) if self._coding else for_caller(samples, self.dtype(subtype))
        return cast(Audio, audio)
