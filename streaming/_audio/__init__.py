"""Other people's formats: sources of audio, sinks for it, and their tags."""

from .opening import open_source
from .riff import BLOCK_BYTES
from .sinks import OUTPUT_SUFFIXES, Sink, open_sink, output_format
from .source import Source, raw_coding, raw_source
from .tags import Tags
from .wav_sink import WavSink

__all__ = [
    "BLOCK_BYTES",
    "OUTPUT_SUFFIXES",
    "Sink",
    "Source",
    "Tags",
    "WavSink",
    "open_sink",
    "open_source",
    "output_format",
    "raw_coding",
    "raw_source",
]
