"""Whole .splc files: encoding, decoding, seeking, recovery and folders."""

import importlib
from typing import TYPE_CHECKING

# Each is loaded on first use, so that a command starts with no more than it needs.
_MODULES = {
    "decode": "Wanted decode_file",
    "encode": "default_output encode_file",
    "facts": "Info info",
    "folders": "Checked FileResult FolderReport carry_out decode_folder encode_folder "
    "plan_decoding plan_encoding verify_archive verify_many",
    "recording": "Encoding",
    "reports": "Damage DecodeReport EncodeReport Size defined size_fields",
    "seek": "read",
    "stream_reader": "decode_strictly",
    "stream_writer": "StreamWriter",
    "verification": "Verification verify",
    "work": "Progress",
}

if TYPE_CHECKING:
    from .decode import Wanted, decode_file
    from .encode import default_output, encode_file
    from .facts import Info, info
    from .folders import (
        Checked,
        FileResult,
        FolderReport,
        carry_out,
        decode_folder,
        encode_folder,
        plan_decoding,
        plan_encoding,
        verify_archive,
        verify_many,
    )
    from .recording import Encoding
    from .reports import Damage, DecodeReport, EncodeReport, Size, defined, size_fields
    from .seek import read
    from .stream_reader import decode_strictly
    from .stream_writer import StreamWriter
    from .verification import Verification, verify
    from .work import Progress
else:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names.split():
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "Checked",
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
    "plan_decoding",
    "plan_encoding",
    "read",
    "size_fields",
    "verify",
    "verify_archive",
    "verify_many",
]
