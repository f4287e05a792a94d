"""The codecs that people would use instead, really run."""

from __future__ import annotations

import os
import tempfile

import numpy as np

from splinecodec._samples import convert

from .clip import Clip
from .records import Measurement

LIBSNDFILE_PEERS = {"mu-law": "ULAW", "A-law": "ALAW", "IMA ADPCM": "IMA_ADPCM", "G.721": "G721_32"}
UNIFORM_PCM = "uniform PCM"


def through_libsndfile(clip: Clip, name: str) -> Measurement:
    """Each channel as 16-bit audio into a mono WAV file and back. The size is that of those files."""
    import soundfile

    total, size = clip.meter(), 0
    for channel in range(clip.channels):
        meter = clip.meter()
        with tempfile.TemporaryFile(buffering=0) as file:
            with soundfile.SoundFile(
                file.fileno(), "w", clip.samplerate, 1, LIBSNDFILE_PEERS[name], format="WAV", closefd=False
            ) as coded:
                for block in clip.blocks():
                    coded.write(convert(block[:, channel], np.int16))
            size += file.seek(0, os.SEEK_END)
            file.seek(0)
            if clip.length:
                with soundfile.SoundFile(file.fileno(), closefd=False) as coded:
                    for block in clip.blocks():
                        meter.add(
                            block[:, channel, None], coded.read(len(block), "int16", always_2d=True, fill_value=0)
                        )
        total.absorb(meter)
    return clip.measured(name, "", size, total)


def through_uniform_pcm(clip: Clip, bits: int) -> Measurement:
    """Rounded to so many bits over the full scale, and packed with no header."""
    meter, top = clip.meter(), 2.0 ** (bits - 1)
    for block in clip.blocks():
        meter.add(block, np.rint(convert(block, np.float64) * top).clip(-top, top - 1) / top)
    return clip.measured(UNIFORM_PCM, f"{bits} bits", -(-bits * clip.length * clip.channels // 8), meter)
