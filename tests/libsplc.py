"""splc.h through ctypes, as a C program would call it. The compiled core exports the library."""

import ctypes
import functools
import re
from ctypes import POINTER, byref, c_char_p, c_double, c_int, c_size_t, c_uint32, c_uint64, c_void_p
from pathlib import Path

import numpy as np
import pytest

from splinecodec import _backend
from splinecodec._format import Writer
from splinecodec._options import make_header

HEADER = (Path(__file__).resolve().parent.parent / "codec/core/include/splc.h").read_text("utf-8")
CONSTANTS = {name: int(value) for name, value in re.findall(r"SPLC_(\w+) = (\d+)", HEADER)}
TYPES = ["int16", "int32", "float32", "float64"]
PATH = None  # of another build than the compiled core
_library = functools.cache(ctypes.CDLL)
needs_library = pytest.mark.skipif(_backend.AVAILABLE == ["python"], reason="the C core is not built")


class Setting(ctypes.Structure):
    _fields_ = (("name", c_char_p), ("word", c_char_p), ("number", c_double))


class Info(ctypes.Structure):
    _fields_ = (
        ("sample_rate", c_uint32),
        *((name, c_int) for name in ("channels", "subtype", "type")),
        *((name, c_size_t) for name in ("frame_length", "page_length", "max_packet_size")),
        ("mode", c_char_p),
        ("effort", c_char_p),
        ("lossless", c_int),
        ("theoretical_sqnr_db", c_double),
        ("settings", POINTER(Setting)),
        ("setting_count", c_size_t),
        ("header", c_void_p),
        ("header_size", c_size_t),
    )


class Event(ctypes.Structure):
    _fields_ = (
        ("kind", c_int),
        ("position", c_uint64),
        ("offset", c_uint64),
        ("length", c_size_t),
        ("data", c_void_p),
        ("size", c_size_t),
    )


class Part(ctypes.Structure):
    _fields_ = (
        ("records", c_char_p),
        ("size", c_size_t),
        ("skip", c_uint64),
        ("length", c_size_t),
        ("samples", c_void_p),
        ("type", c_int),
    )


class Failure(Exception):
    """Its text is the status's name."""


def _ctype(declaration):
    if "*" in declaration:
        return POINTER(Info) if "splc_info" in declaration else c_char_p if "char" in declaration else c_void_p
    scalars = {"double": c_double, "size_t": c_size_t, "uint64_t": c_uint64, "uint32_t": c_uint32, "void": None}
    return scalars.get(declaration.split()[0], c_int)


DECLARED = re.findall(r"SPLC_API ([\w *]+?)splc_(\w+)\(([^)]*)\);", HEADER)
_FUNCTIONS = {name: (result, arguments) for result, name, arguments in DECLARED}


def call(name, *arguments):
    """Call splc_NAME, with its types as the header declares them. A status other than SPLC_OK raises."""
    result, parameters = _FUNCTIONS[name]
    types = [_ctype(each) for each in parameters.split(",") if each != "void"]
    function = ctypes.CFUNCTYPE(_ctype(result), *types)((f"splc_{name}", _library(PATH or _backend.core.__file__)))
    answer = function(*(each.ctypes.data if isinstance(each, np.ndarray) else each for each in arguments))
    if result.strip() == "splc_status" and answer:
        raise Failure(next(name for name, value in CONSTANTS.items() if value == answer and "ERROR" in name)[6:])
    return answer


def silence(seconds, samplerate, subtype):
    """A stream of 21 bytes a second, whatever it expands to."""
    writer = Writer(make_header(samplerate, 1, {"subtype": subtype}))
    return b"".join([*(writer.page(samplerate, b"") for _ in range(seconds)), writer.end(b"")])


def typed(samples):
    return samples, TYPES.index(samples.dtype.name)


class Object:
    """One of the library's objects. Its attributes are its functions."""

    def __init__(self, kind, *arguments):
        self.kind, self._as_parameter_ = kind, c_void_p()
        call(f"{kind}_create", byref(self._as_parameter_), *arguments)

    def __del__(self):
        self.destroy()

    def __getattr__(self, name):
        return lambda *arguments: call(f"{self.kind}_{name}", self, *arguments)

    @property
    def header_info(self):
        return self.info().contents

    @property
    def header(self):
        return ctypes.string_at(self.header_info.header, self.header_info.header_size)


def make_encoder(kind, samplerate, channels=1, subtype="PCM_16", **given):
    options = Object("options")
    for name, value in given.items():
        if name == "knots":
            options.set_knots(np.array(value, float), len(value))
        elif isinstance(value, str):
            options.set_word(name.encode(), value.encode())
        else:
            options.set_number(name.encode(), value)
    return Object(kind, samplerate, channels, CONSTANTS[subtype], options)


def take(encoder):
    size = c_size_t()
    return ctypes.string_at(encoder.take(byref(size)), size.value)


def packet_of(sender, frame):
    packet, size = c_void_p(), c_size_t()
    sender.encode(*typed(frame), len(frame), byref(packet), byref(size))
    return ctypes.string_at(packet, size.value)


def frame_of(receiver, packet, dtype, following=None):
    frame = np.empty((receiver.header_info.frame_length, receiver.header_info.channels), dtype)
    if packet is None:
        receiver.conceal(following, len(following or b""), *typed(frame))
    else:
        receiver.decode(packet, len(packet), *typed(frame))
    return frame


def events(decoder, data, dtype, offset=0, chunk=1 << 20):
    """Each event's name and position, with its samples or its bytes. Jumps are followed."""
    used, event = c_size_t(), Event()
    while offset < len(data):
        part = data[offset : offset + chunk]
        decoder.feed(part, len(part), byref(used), byref(event))
        kind = next(name[6:] for name, value in CONSTANTS.items() if value == event.kind and "EVENT" in name)
        offset = event.offset if kind == "JUMP" else offset + used.value
        if kind == "AUDIO":
            decoder.samples(*typed(content := np.empty((event.length, decoder.header_info.channels), dtype)))
            yield kind, event.position, content
        elif kind != "NONE":
            yield kind, event.position, ctypes.string_at(event.data, event.size)
    decoder.finish()


def audio_of(found, channels=1):
    return np.concatenate([content for kind, _, content in found if kind == "AUDIO"] or [np.empty((0, channels))])


def decode(data, dtype="float64", chunk=1 << 20):
    return audio_of(events(Object("decoder"), data, dtype, chunk=chunk))
