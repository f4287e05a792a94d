"""Writes audio files: WAV and headerless samples by itself, and the rest through soundfile."""

from .flac import write_flac
from .sinks import OUTPUT_SUFFIXES, Sink, open_sink, output_format
from .wav import WavSink, wav_header

__all__ = ["OUTPUT_SUFFIXES", "Sink", "WavSink", "open_sink", "output_format", "wav_header", "write_flac"]
