"""Other people's formats: sources of audio, sinks for it, and their tags."""

from .opening import open_source
from .packing import Packing
from .pieces import ORIGINAL, Piece, PieceWriter, invalid_pieces_error, pack_piece, pieces_of
from .signatures import SIGNATURE_BYTES, file_starts
from .source import Source, SourceListener, raw_coding, raw_source
from .speakers import USUAL_MASKS
from .tags import Dropped, Tags
from .writers.flac import write_flac
from .writers.sinks import OUTPUT_SUFFIXES, Sink, open_sink, output_format
from .writers.wav import WavSink, wav_header

__all__ = [
    "ORIGINAL",
    "OUTPUT_SUFFIXES",
    "SIGNATURE_BYTES",
    "USUAL_MASKS",
    "Dropped",
    "Packing",
    "Piece",
    "PieceWriter",
    "Sink",
    "Source",
    "SourceListener",
    "Tags",
    "WavSink",
    "file_starts",
    "invalid_pieces_error",
    "open_sink",
    "open_source",
    "output_format",
    "pack_piece",
    "pieces_of",
    "raw_coding",
    "raw_source",
    "wav_header",
    "write_flac",
]
