"""One .splc stream: encoding, decoding, seeking and recovery."""

import importlib
from typing import TYPE_CHECKING

# Each is loaded on first use, so that a command starts with no more than it needs.
_MODULES = {
    "decode": "DecodeOptions decode_file",
    "encode": "default_output encode_file",
    "stream_info": "Info info",
    "recording": "Encoding",
    "reports": "Damage DecodeReport EncodeReport Size defined size_fields",
    "seek": "read",
    "stream_reader": "decode_strictly",
    "stream_writer": "StreamWriter",
    "verification": "Verification verify_stream",
    "progress": "Progress",
}

if TYPE_CHECKING:
    from .decode import DecodeOptions, decode_file
    from .encode import default_output, encode_file
    from .progress import Progress
    from .recording import Encoding
    from .reports import Damage, DecodeReport, EncodeReport, Size, defined, size_fields
    from .seek import read
    from .stream_info import Info, info
    from .stream_reader import decode_strictly
    from .stream_writer import StreamWriter
    from .verification import Verification, verify_stream
else:

    def __getattr__(name: str) -> object:
        for module, names in _MODULES.items():
            if name in names.split():
                return getattr(importlib.import_module(f"{__name__}.{module}"), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


__all__ = [
    "Damage",
    "DecodeOptions",
    "DecodeReport",
    "EncodeReport",
    "Encoding",
    "Info",
    "Progress",
    "Size",
    "StreamWriter",
    "Verification",
    "decode_file",
    "decode_strictly",
    "default_output",
    "defined",
    "encode_file",
    "info",
    "read",
    "size_fields",
    "verify_stream",
]
