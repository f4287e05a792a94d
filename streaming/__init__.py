"""Audio files, pipes, sound devices and calls: source → encoder → bytes → decoder → sink, with a meter."""

import importlib
from typing import TYPE_CHECKING

# Each name is loaded on first use, so that a command starts no slower for what it does not need.
_NAMES = {
    "._archive": "FileResult FolderReport decode_folder encode_folder verify",
    "._files": "AudioReader Damage DecodeReport EncodeReport Info Verification "
    "as_wav decode_file encode_file info open read read_many",
    "._live": "Device LiveStats Loopback Player Recorder devices play record",
    "._calls": "JitterBuffer Packetizer Receiver ReceiverStats Sender SenderStats new_key",
}
_LAZY = {name: module for module, names in _NAMES.items() for name in names.split()}

if TYPE_CHECKING:
    from ._archive import FileResult, FolderReport, decode_folder, encode_folder, verify
    from ._calls import JitterBuffer, Packetizer, Receiver, ReceiverStats, Sender, SenderStats, new_key
    from ._files import (
        AudioReader,
        Damage,
        DecodeReport,
        EncodeReport,
        Info,
        Verification,
        as_wav,
        decode_file,
        encode_file,
        info,
        open,
        read,
        read_many,
    )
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
    "AudioReader",
    "Damage",
    "DecodeReport",
    "Device",
    "EncodeReport",
    "FileResult",
    "FolderReport",
    "Info",
    "JitterBuffer",
    "LiveStats",
    "Loopback",
    "Packetizer",
    "Player",
    "Receiver",
    "ReceiverStats",
    "Recorder",
    "Sender",
    "SenderStats",
    "Verification",
    "as_wav",
    "decode_file",
    "decode_folder",
    "devices",
    "encode_file",
    "encode_folder",
    "info",
    "new_key",
    "open",
    "play",
    "read",
    "read_many",
    "record",
    "verify",
]
