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

_Layout = tuple[bool, int, int, int, bytes]  # avx2, channels, frame length, integer bits, parameters

class PredictiveEncoder:
    def __init__(
        self,
        layout: _Layout,
        single: bool,
        fixed_rate: bool,
        noise_ratio: float,
        noise_floor: float,
        fresh_interval: int,
        decay_per_sample: float,
        effort: int,
        /,
    ) -> None: ...
    def encode(self, samples: NDArray[Any], is_packet: bool, capacity: int, /) -> bytes | int: ...

class PredictiveDecoder:
    def __init__(self, layout: _Layout, gives_residual: bool, /) -> None: ...
    def decode(self, payload: bytes | bytearray | memoryview, is_packet: bool, out: NDArray[Any], /) -> bool: ...
    def skip(self, stand_in: NDArray[Any], /) -> None: ...
