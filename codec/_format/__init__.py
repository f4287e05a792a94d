"""The .splc container: the header, the records, and the pages that they carry."""

from .header import MAGIC, START_BYTES, VERSION, Header, header_size, parse_header
from .pages import PageDecoder, PageEncoder
from .records import (
    END,
    HEAD_BYTES,
    MAX_POSITION,
    METADATA,
    PAGE,
    SYNC,
    DamageError,
    Framing,
    Reader,
    Record,
    joined_streams_error,
)

__all__ = [
    "END",
    "HEAD_BYTES",
    "MAGIC",
    "MAX_POSITION",
    "METADATA",
    "PAGE",
    "START_BYTES",
    "SYNC",
    "VERSION",
    "DamageError",
    "Framing",
    "Header",
    "PageDecoder",
    "PageEncoder",
    "Reader",
    "Record",
    "header_size",
    "joined_streams_error",
    "parse_header",
]
