"""Other people's formats: sources of audio, sinks for it, and their tags."""

from .opening import open_source
from .packing import Packing
from .pieces import MAX_BODY_BYTES, ORIGINAL, Piece, invalid_pieces_error, pack_piece, pack_pieces, pieces_of
from .signatures import SIGNATURE_BYTES, file_starts
from .sinks import OUTPUT_SUFFIXES, Sink, open_sink, output_format, write_flac
from .source import Source, SourceListener, has_ffmpeg, raw_coding, raw_source
from .speakers import USUAL_MASKS
from .tags import Dropped, Tags
from .wav_sink import WavSink
from .window import BLOCK_BYTES

__all__ = [
    "BLOCK_BYTES",
    "MAX_BODY_BYTES",
    "ORIGINAL",
    "OUTPUT_SUFFIXES",
    "SIGNATURE_BYTES",
    "USUAL_MASKS",
    "Dropped",
    "Packing",
    "Piece",
    "Sink",
    "Source",
    "SourceListener",
    "Tags",
    "WavSink",
    "file_starts",
    "has_ffmpeg",
    "invalid_pieces_error",
    "open_sink",
    "open_source",
    "output_format",
    "pack_piece",
    "pack_pieces",
    "pieces_of",
    "raw_coding",
    "raw_source",
    "write_flac",
]
