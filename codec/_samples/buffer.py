"""Regroups a caller's chunks, of any size, into blocks of one length."""

from __future__ import annotations

from typing import TypeGuard

import numpy as np

from .._errors import DataError
from .codings import BYTE_CODINGS, Coding
from .pcm import SUBTYPES, Bytes, Samples, Subtype, as_samples, check_range, convert, held_exactly
from .scale import ScaleCheck


class BlockBuffer:
    """Checks chunks of samples or of PCM bytes, and holds what does not yet fill a block.

    A chunk that is refused leaves the buffer as it was. With `any_float`, blocks have the subtype's own dtype,
    and just those values are refused that the subtype cannot hold.
    """

    def __init__(self, length: int, channels: int, subtype: Subtype, any_float: bool = False) -> None:
        self._length, self._channels, self._subtype, self._any_float = length, channels, subtype, any_float
        self._coding: Coding = subtype
        self._why_no_bytes = ""
        self._scale: ScaleCheck | None = None
        self._held: list[Samples] = []
        self._odd_bytes = b""  # the start of a sample, or of a frame of several channels
        self.waiting = 0  # samples held, per channel
        self.position = 0  # samples taken so far, per channel

    def expect(self, coding: Coding | None, subtype_name: str | None, scale: ScaleCheck | None = None) -> None:
        """Read bytes in this coding, and show all samples to `scale`.

        Without a coding, bytes are PCM, and are refused if the caller's subtype names something else.
        """
        name, self._scale = (subtype_name or self._subtype.name).upper(), scale
        if coding:
            self._coding = coding
        elif name not in SUBTYPES:
            way_out = f'pass coding="{name}"' if name in BYTE_CODINGS else "decode them first"
            self._why_no_bytes = (
                f'subtype="{name}" does not say how bytes are coded; if they are {name} bytes, {way_out}, '
                f'and if they are PCM, pass coding="{self._subtype.name}"'
            )

    def push(self, chunk: object, joined: bool = False) -> list[Samples]:
        """Take a chunk, and return the blocks that are now full. They may be views of it.

        With `joined`, blocks that lie side by side in the chunk come as one array.
        """
        samples, self._odd_bytes = self._checked(chunk)
        self.position += len(samples)
        blocks = []
        if self.waiting and self.waiting + len(samples) >= self._length:
            missing = self._length - self.waiting
            self._held.append(samples[:missing])
            blocks.append(self._take())
            samples = samples[missing:]
        whole = len(samples) - len(samples) % self._length
        step = max(whole, 1) if joined else self._length
        blocks += [samples[start : start + step] for start in range(0, whole, step)]
        if whole < len(samples):
            self._held.append(samples[whole:].copy())  # The caller may reuse its array.
            self.waiting += len(samples) - whole
        return blocks

    def exactly_one(self, chunk: object) -> Samples:
        """Take a chunk that must be one whole block."""
        if self.waiting or self._odd_bytes:
            raise DataError("part of a frame from feed() is still waiting; call flush() before encode()")
        samples, odd_bytes = self._checked(chunk)
        if len(samples) != self._length or odd_bytes:
            raise DataError(
                f"a frame has exactly {self._length} samples per channel, not {len(samples)}"
                f"{' and a part of one' if odd_bytes else ''}; feed() takes any amount"
            )
        self.position += self._length
        return samples

    def rest(self) -> Samples:
        """Hand out what is held: less than a block, and perhaps nothing."""
        self._require_whole_samples()
        return self._take()

    def _require_whole_samples(self) -> None:
        if self._odd_bytes:
            raise DataError(
                f"the PCM bytes end {len(self._odd_bytes)} byte(s) into a sample of "
                f"{self._channels} channel(s) of {self._coding.name}; pass the rest, or check "
                "`subtype` and `channels`"
            )

    def _take(self) -> Samples:
        held, self._held, self.waiting = self._held, [], 0
        if len({part.dtype for part in held}) > 1:
            held = [convert(part, np.float64) for part in held]  # float64 holds all four exactly
        return np.concatenate(held) if held else np.empty((0, self._channels), self._subtype.dtype)

    def _checked(self, chunk: object) -> tuple[Samples, bytes]:
        """The chunk's whole samples, and the bytes left over."""
        odd_bytes = b""
        if is_bytes(chunk):
            if self._why_no_bytes:
                raise DataError(self._why_no_bytes)
            data = self._odd_bytes + bytes(chunk)
            whole = len(data) - len(data) % (self._coding.width * self._channels)
            chunk = self._coding.from_bytes(memoryview(data)[:whole]).reshape(-1, self._channels)
            odd_bytes = data[whole:]
        else:
            self._require_whole_samples()
        samples = as_samples(chunk, self._channels)
        if self._any_float:
            return held_exactly(samples, self._subtype, self.position), odd_bytes
        check_range(samples, self.position)
        if self._scale:
            self._scale.check(samples)
        return samples, odd_bytes


def is_bytes(chunk: object) -> TypeGuard[Bytes]:
    """Whether a chunk is coded bytes, and not samples."""
    return isinstance(chunk, Bytes) and memoryview(chunk).itemsize == 1
