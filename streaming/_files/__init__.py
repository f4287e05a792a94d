"""One .splc stream: encoding, decoding, reading parts, verifying and recovery."""

# ruff: noqa: F403
import importlib
from typing import TYPE_CHECKING

# Each is loaded on first use, so that a command starts with no more than it needs.
_NAMES = {
    "decode": "DecodeOptions decode_file open_decoding write_audio",
    "encode": "default_output default_stream_path encode_file write_stream",
    "encoder_input": "EncodeOptions EncoderInput is_stream open_encoder_input",
    "limits": "check_max_samples",
    "progress": "Progress in_steps",
    "reading.batch": "read read_many",
    "reading.reader": "AudioReader open",
    "reading.wav_view": "as_wav",
    "reports": "Damage DecodeReport EncodeReport Size defined encode_report size_fields",
    "restoring": "StreamContents read_contents restored_path",
    "stream_info": "Info info",
    "stream_writer": "StreamWriter",
    "strict_decoder": "decode_strictly",
    "verification": "Verification verify_stream",
}
_LAZY = {name: module for module, names in _NAMES.items() for name in names.split()}

if TYPE_CHECKING:
    from .decode import *
    from .encode import *
    from .encoder_input import *
    from .limits import *
    from .progress import *
    from .reading.batch import *
    from .reading.reader import *
    from .reading.wav_view import *
    from .reports import *
    from .restoring import *
    from .stream_info import *
    from .stream_writer import *
    from .strict_decoder import *
    from .verification import *
else:

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value = getattr(importlib.import_module(f".{_LAZY[name]}", __name__), name)
        return value
