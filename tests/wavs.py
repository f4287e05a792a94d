"""Builds WAV files byte by byte, and reads them through the package's own reader."""

import io
import struct
import subprocess

import numpy as np
import soundfile

from splinecodec._samples.pcm import convert
from splinecodec.streaming._audio import open_source

UNKNOWN = 0xFFFFFFFF
GUID_END = bytes.fromhex("00001000800000aa00389b71")


def chunk(name, data, size=None, pad=True, order="<"):
    return name + struct.pack(order + "I", len(data) if size is None else size) + data + bytes(pad and len(data) % 2)


def fmt(coding=1, channels=1, rate=16000, width=2, bits=None, valid_bits=None, mask=None, order="<"):
    """A fmt chunk; an extensible one if it has a mask."""
    bits = bits or 8 * width
    layout = struct.pack(order + "HIIHH", channels, rate, rate * channels * width, channels * width, bits)
    if mask is None:
        return chunk(b"fmt ", struct.pack(order + "H", coding) + layout, order=order)
    more = struct.pack("<HHII", 22, bits if valid_bits is None else valid_bits, mask, coding) + GUID_END
    return chunk(b"fmt ", b"\xfe\xff" + layout + more)


def riff(*chunks, size=None, form=b"RIFF", order="<"):
    return chunk(form, b"WAVE" + b"".join(chunks), size, pad=False, order=order)


def chunks_of(data):
    """The id and data of each chunk of a clean file."""
    found, offset = [], 12
    while offset < len(data):
        name, size = struct.unpack_from("<4sI", data, offset)
        found.append((name, data[offset + 8 : offset + 8 + size]))
        offset += 8 + size + size % 2
    return found


class Pipe(io.RawIOBase):
    """Hands bytes out in odd pieces, and cannot seek."""

    def __init__(self, data):
        self._data = io.BytesIO(data)

    def readable(self):
        return True

    def readinto(self, buffer):
        return self._data.readinto(memoryview(buffer)[:997])


def read_audio(file):
    """All samples as float64 of shape (frames, channels), and the source that gave them."""
    with open_source(file) as source:
        blocks = [convert(block, "float64") for block in source.blocks]
    return np.concatenate([np.empty((0, source.channels)), *blocks]), source


def wav_of(samples, rate=16000, **layout):
    """A plain WAV file of int16 samples."""
    channels = samples.shape[1] if samples.ndim == 2 else 1
    return riff(fmt(channels=channels, rate=rate, **layout), chunk(b"data", samples.astype("<i2").tobytes()))


def written(format_name, subtype=None, samples=None, rate=16000, endian=None, **tags):
    """A file as libsndfile writes it."""
    file, channels = io.BytesIO(), samples.shape[1] if samples.ndim == 2 else 1
    with soundfile.SoundFile(file, "w", rate, channels, subtype, endian, format_name) as sound:
        for name, text in tags.items():
            setattr(sound, name, text)
        sound.write(samples)
    return file.getvalue()


def tones(channels, rate=48000, seconds=1):
    """Channel n holds a tone of 40 + 10 n Hz, which is low enough for a subwoofer's channel."""
    angles = np.outer(np.arange(int(rate * seconds)), 40 + 10 * np.arange(channels)) * 2 * np.pi / rate
    return (8000 * np.sin(angles)).astype(np.int16)


def tone_order(samples, rate=48000):
    """Which of those tones each channel holds."""
    return [round((peak - 40) / 10) for peak in np.argmax(abs(np.fft.rfft(samples, rate, axis=0)), axis=0)]


def ffmpeg(words, data=b"", check=True):
    """What ffmpeg writes to its standard output, given these bytes on its input."""
    command = ["ffmpeg", "-v", "error", "-y", *words.split()]
    return subprocess.run(command, input=data, capture_output=True, check=check, timeout=60).stdout
