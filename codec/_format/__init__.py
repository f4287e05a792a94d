"""The .splc container: the header, the records, and the pages that they carry."""

from .check import StreamCheck
from .header import MAGIC, START_BYTES, VERSION, Header, header_size, parse_header
from .page_decoder import PageDecoder, decode_parts
from .page_encoder import Batch, PageEncoder
from .reader import PAGES_AT_ONCE, Reader, joined_streams_error
from .records import CHECK, END, HEAD_BYTES, MAX_POSITION, METADATA, PAGE, SYNC, DamageError, Framing, Pages, Record
from .seek_table import SHORT_STREAM, SeekTable
from .source_hash import SourceHash
from .workers import thread_count
from .writer import Writer

__all__ = [
    "CHECK",
    "END",
    "HEAD_BYTES",
    "MAGIC",
    "MAX_POSITION",
    "METADATA",
    "PAGE",
    "PAGES_AT_ONCE",
    "SHORT_STREAM",
    "START_BYTES",
    "SYNC",
    "VERSION",
    "Batch",
    "DamageError",
    "Framing",
    "Header",
    "PageDecoder",
    "PageEncoder",
    "Pages",
    "Reader",
    "Record",
    "SeekTable",
    "SourceHash",
    "StreamCheck",
    "Writer",
    "decode_parts",
    "header_size",
    "joined_streams_error",
    "parse_header",
    "thread_count",
]
