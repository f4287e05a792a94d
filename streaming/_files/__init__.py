"""Whole .splc files: encoding, decoding, seeking, recovery and folders."""

from .decode import Wanted, decode_file
from .encode import default_output, encode_file
from .folders import carry_out, decode_folder, encode_folder, plan_decoding, plan_encoding, verify_many
from .recording import Encoding
from .reports import (
    Damage,
    DecodeReport,
    EncodeReport,
    FileResult,
    FolderReport,
    Info,
    Size,
    Verification,
    defined,
    size_fields,
)
from .seek import info, read
from .stream_reader import decode_strictly
from .stream_writer import StreamWriter
from .verification import verify
from .work import Progress, job_count

__all__ = [
    "Damage",
    "DecodeReport",
    "EncodeReport",
    "Encoding",
    "FileResult",
    "FolderReport",
    "Info",
    "Progress",
    "Size",
    "StreamWriter",
    "Verification",
    "Wanted",
    "carry_out",
    "decode_file",
    "decode_folder",
    "decode_strictly",
    "default_output",
    "defined",
    "encode_file",
    "encode_folder",
    "info",
    "job_count",
    "plan_decoding",
    "plan_encoding",
    "read",
    "size_fields",
    "verify",
    "verify_many",
]
