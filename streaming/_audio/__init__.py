"""Other people's formats: sources of audio, sinks for it, and their tags."""

from .byte_reader import BLOCK_BYTES
from .opening import open_source
from .packing import Packing, pcm_bytes
from .pieces import MAX_BODY_BYTES, ORIGINAL, Piece, invalid_pieces_error, pack_piece, pack_pieces, pieces_of
from .signatures import SIGNATURE_BYTES, file_starts
from .source import Source, SourceListener, raw_coding, raw_source
from .speakers import USUAL_MASKS
from .tags import Dropped, Tags
from .writers import OUTPUT_SUFFIXES, Sink, WavSink, open_sink, output_format, wav_header, write_flac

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
    "invalid_pieces_error",
    "open_sink",
    "open_source",
    "output_format",
    "pack_piece",
    "pack_pieces",
    "pcm_bytes",
    "pieces_of",
    "raw_coding",
    "raw_source",
    "wav_header",
    "write_flac",
]
