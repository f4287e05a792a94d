"""Whole .splc files: encoding, decoding, seeking, recovery and folders."""

from .decode import decode_file
from .encode import Progress, default_output, encode_file
from .folders import FileResult, FolderReport, decode_folder, encode_folder, job_count
from .reports import Damage, DecodeReport, EncodeReport, Info, Size, Verification, defined, size_fields
from .salvage import verify
from .seek import info, read
from .stream_reader import decode_strictly
from .stream_writer import StreamWriter

__all__ = [
    "Damage",
    "DecodeReport",
    "EncodeReport",
    "FileResult",
    "FolderReport",
    "Info",
    "Progress",
    "Size",
    "StreamWriter",
    "Verification",
    "decode_file",
    "decode_folder",
    "decode_strictly",
    "default_output",
    "defined",
    "encode_file",
    "encode_folder",
    "info",
    "job_count",
    "read",
    "size_fields",
    "verify",
]
