from typing import Any

from numpy.typing import NDArray

HAS_AVX2: bool

def crc32(data: bytes | bytearray | memoryview, crc: int, /) -> int: ...

class Direct:
    def __init__(
        self,
        avx2: bool,
        channels: int,
        frame_length: int,
        integer_bits: int,
        search_codes: int,
        lines: bytes,
        levels: bytes,
        gains: bytes,
        gain_bounds: bytes,
        /,
    ) -> None: ...
    def encode(self, samples: NDArray[Any], real_length: int, /) -> bytes: ...
    def decode(self, payload: bytes | bytearray | memoryview, out: NDArray[Any], /) -> bool: ...
