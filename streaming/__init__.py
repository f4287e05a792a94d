"""Audio files, pipes and sound devices: source → encoder → bytes → decoder → sink, with a meter."""

import importlib
from typing import TYPE_CHECKING

from ._files import (
    Damage,
    DecodeReport,
    EncodeReport,
    FileResult,
    FolderReport,
    Info,
    Verification,
    decode_file,
    decode_folder,
    encode_file,
    encode_folder,
    info,
    read,
    verify,
)

# Loaded on first use, which spares the file commands their start-up time.
_LAZY = dict.fromkeys(("Device", "LiveStats", "Loopback", "Player", "Recorder", "devices", "play", "record"), "._live")

if TYPE_CHECKING:
    from ._live import Device, LiveStats, Loopback, Player, Recorder, devices, play, record
else:  # Hidden from type checkers, which would otherwise accept any name.

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value = getattr(importlib.import_module(_LAZY[name], __name__), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})


__all__ = [
    "Damage",
    "DecodeReport",
    "Device",
    "EncodeReport",
    "FileResult",
    "FolderReport",
    "Info",
    "LiveStats",
    "Loopback",
    "Player",
    "Recorder",
    "Verification",
    "decode_file",
    "decode_folder",
    "devices",
    "encode_file",
    "encode_folder",
    "info",
    "play",
    "read",
    "record",
    "verify",
]
