"""What the stages of an archive page read with. In C: core/src/modes/archive/side.h."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Hashable, Iterator

from ..._samples import Floats
from ..predictive.range_reader import InvalidError, RangeReader

__all__ = ["InvalidError", "SideReader", "require"]

MAX_TALLY = 2**14
MAX_INTEGER_BITS = 12
COPY_CHANCE = 8


def require(rule: object) -> None:
    """Refuse data for which the rule does not hold."""
    if not rule:
        raise InvalidError


class SideReader(RangeReader):
    """Adds bits and integers that learn their own odds. Each name has its own."""

    def forget(self) -> None:
        """Start all tallies anew."""
        self._tallies: defaultdict[Hashable, list[int]] = defaultdict(lambda: [0, 0])

    def own_channels(self, sheet: Floats) -> Iterator[int]:
        """Each channel that is to be read, with new tallies. One that repeats an earlier channel is copied instead."""
        for channel in range(sheet.shape[1]):
            if channel and self.flag(COPY_CHANCE):
                sheet[:, channel] = sheet[:, self.choice(channel)]
            else:
                self.forget()
                yield channel
            self.check_length()

    def share(self, total: int, count: int, start_of: Callable[[int], int]) -> int:
        """One of `count` symbols, whose shares start where the function says."""
        point, symbol, past = self._point(total), 0, count
        while past - symbol > 1:
            middle = (symbol + past) // 2
            symbol, past = (middle, past) if start_of(middle) <= point else (symbol, middle)
        start = start_of(symbol)
        self._take(total, start, start_of(symbol + 1) - start)
        return symbol

    def bit(self, *name: Hashable) -> bool:
        """A bit, at the odds of those before it."""
        seen = self._tallies[name]
        zero, total = 2 * seen[0] + 1, 2 * (seen[0] + seen[1]) + 2
        bit = self._point(total) >= zero
        self._take(total, *((zero, total - zero) if bit else (0, zero)))
        seen[bit] += 1
        if seen[0] + seen[1] == MAX_TALLY:
            seen[:] = seen[0] // 2, seen[1] // 2
        return bit

    def integer(self, *name: Hashable) -> int:
        """An integer: how many bits it has, those after the first, and its sign."""
        length = 0
        while length < MAX_INTEGER_BITS and self.bit(name, length):
            length += 1
        if not length:
            return 0
        magnitude = (1 << length - 1) + self.raw(length - 1)
        return -magnitude if self.bit(name, "negative") else magnitude

    def wide(self, bits: int) -> int:
        """Up to 64 raw bits."""
        return self.raw(min(bits, 32)) | self.raw(max(bits - 32, 0)) << 32
