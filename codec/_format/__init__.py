"""The .splc container: the header, the records, and the pages that they carry."""

from .header import MAGIC, START_BYTES, VERSION, Header, header_size, parse_header
from .page_decoder import PageDecoder
from .page_encoder import Batch, PageEncoder
from .reader import Reader, joined_streams_error
from .records import END, HEAD_BYTES, MAX_POSITION, METADATA, PAGE, SYNC, DamageError, Framing, Record, Run, Writer
from .workers import thread_count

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
    "Batch",
    "DamageError",
    "Framing",
    "Header",
    "PageDecoder",
    "PageEncoder",
    "Reader",
    "Record",
    "Run",
    "Writer",
    "header_size",
    "joined_streams_error",
    "parse_header",
    "thread_count",
]
