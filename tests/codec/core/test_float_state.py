"""The thread's rounding mode and its flushing of denormal numbers change no result, and are left as they were."""

import contextlib
import ctypes
import platform
import subprocess
import sys

import frozen
import libsplc
import numpy as np
import pytest
from support import speech

import splinecodec
from splinecodec import _float_state

# In glibc's fenv_t: the word that holds the state, and the bits to set in it.
STATES = {
    "x86_64": (7, {"flush": 0x8040, "down": 0x2000, "up": 0x4000, "to zero, flush": 0xE040}),
    "aarch64": (0, {"flush": 1 << 24, "down": 2 << 22, "up": 1 << 22, "to zero, flush": 7 << 22}),
}
WORD, BITS = STATES.get(platform.machine(), STATES["x86_64"])
pytestmark = [
    libsplc.needs_library,
    pytest.mark.skipif(platform.machine() not in STATES or platform.libc_ver()[0] != "glibc", reason="it needs glibc"),
]
each_state = pytest.mark.parametrize("state", BITS)
FADE = np.sin(0.3 * np.arange(9000)) * np.exp(-np.arange(9000) / 12)  # through the denormals of both sizes
OPTIONS = [{}, {"kbps": 24}, {"sqnr_db": 30}, {"lossless": True}, {"lossless": True, "effort": "fastest"}]


@contextlib.contextmanager
def thread_in(state):
    libm, (before, changed, after) = ctypes.CDLL("libm.so.6"), ((ctypes.c_uint32 * 8)() for _ in range(3))
    libm.fegetenv(before), libm.fegetenv(changed)
    changed[WORD] |= BITS[state]
    libm.fesetenv(changed)
    try:
        assert not _float_state._is_default()
        yield
        libm.fegetenv(after)
    finally:
        libm.fesetenv(before)
    assert after[WORD] >> 6 == changed[WORD] >> 6  # The lowest bits of x86's word record exceptions.


def assert_same_in(state, work):
    expected = work()
    with thread_in(state):
        found = work()
    assert found == expected


def sources():
    return FADE, FADE.astype("float32"), speech()[0][20000:29000], (speech()[0][20000:29000] / 33333).astype("float32")


def subtype_of(x):
    return {"int16": "PCM_16", "float32": "FLOAT", "float64": "DOUBLE"}[x.dtype.name]


def through_library(x, options):
    encoder = libsplc.make_encoder("encoder", 4000, subtype=subtype_of(x), **options)
    encoder.set_meter(meter := libsplc.Object("meter", 4000, 1, libsplc.CONSTANTS[subtype_of(x)]))
    encoder.write(*libsplc.typed(x), len(x))
    encoder.finish()
    data = libsplc.take(encoder)
    return data, np.float64(meter.sqnr_db()).tobytes(), [libsplc.decode(data, t).tobytes() for t in libsplc.TYPES]


def through_packets(x, options):
    sender = libsplc.make_encoder("packet_encoder", 4000, subtype=subtype_of(x), **options)
    receiver = libsplc.Object("packet_decoder", sender.header, len(sender.header))
    packets = [libsplc.packet_of(sender, frame) for frame in x[:1600].reshape(-1, 80)]
    packets[5] = packets[14] = None
    return packets, [libsplc.frame_of(receiver, packet, "float32").tobytes() for packet in packets]


def through_python(x, options):
    data = splinecodec.encode(x, 4000, **options)
    return data, [splinecodec.decode(data, dtype)[0].tobytes() for dtype in libsplc.TYPES]


@each_state
@pytest.mark.parametrize("way", [through_library, through_python])
@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_streams(state, way, options):
    for x in sources()[2 * ("sqnr_db" in options) :]:  # No promise holds among the denormals.
        assert_same_in(state, lambda x=x: way(x, options))


@each_state
@pytest.mark.parametrize("options", [{}, {"kbps": 24}, {"kbps": 24, "adaptive": True}], ids=str)
def test_packets(state, options):
    for x in sources():
        assert_same_in(state, lambda x=x: through_packets(x, options))


def test_worker_threads():
    x = np.tile(FADE, 70)

    def work():
        data = splinecodec.encode(x, 9000, lossless=True, effort="fastest", jobs=2)
        return data, splinecodec.decode(data, "float32", jobs=2)[0].tobytes()

    assert_same_in("to zero, flush", work)


@pytest.mark.parametrize("name", ["archive-split-float.splc", "direct-own-float.splc"])
def test_the_vectors_on_every_path(core, name):
    with thread_in("to zero, flush"):
        samples = frozen.decoded(name)
    assert frozen.digest(samples) == frozen.HASHES[name]


def test_an_installation_without_the_core():
    data = splinecodec.encode(x := FADE[8000:].copy(), 4000, lossless=True, effort="fastest")
    script = f"""
import ctypes, sys, numpy
sys.modules["splinecodec._core"] = None
libm, state = ctypes.CDLL("libm.so.6"), (ctypes.c_uint32 * 8)()
libm.fegetenv(state)
state[{WORD}] |= {BITS["to zero, flush"]}
libm.fesetenv(state)
import splinecodec
sys.stdout.buffer.write(splinecodec.decode(sys.stdin.buffer.read(), "float64")[0].tobytes())
assert not splinecodec._float_state._is_default()
"""
    result = subprocess.run([sys.executable, "-c", script], input=data, capture_output=True, check=True)
    assert result.stdout == x.tobytes()
