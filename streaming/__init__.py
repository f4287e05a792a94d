"""Audio files, pipes, sound devices and calls: source → encoder → bytes → decoder → sink, with a meter."""

import importlib
from typing import TYPE_CHECKING

# Each name is loaded on first use, so that a command starts no slower for what it does not need.
_NAMES = {
    "._archive": "FileResult FolderReport decode_folder encode_folder verify",
    "._files.decode": "decode_file",
    "._files.encode": "encode_file",
    "._files.reading.batch": "read read_many",
    "._files.reading.reader": "AudioReader open",
    "._files.reading.wav_view": "as_wav",
    "._files.reports": "Damage DecodeReport EncodeReport",
    "._files.stream_info": "Info info",
    "._files.verification": "Verification",
    "._live": "Device LiveStats Loopback Player Recorder devices play record",
    "._calls": "JitterBuffer Packetizer Receiver ReceiverStats Sender SenderStats new_key",
}
_LAZY = {name: module for module, names in _NAMES.items() for name in names.split()}

if TYPE_CHECKING:
    from ._archive import FileResult as FileResult
    from ._archive import FolderReport as FolderReport
    from ._archive import decode_folder as decode_folder
    from ._archive import encode_folder as encode_folder
    from ._archive import verify as verify
    from ._calls import JitterBuffer as JitterBuffer
    from ._calls import Packetizer as Packetizer
    from ._calls import Receiver as Receiver
    from ._calls import ReceiverStats as ReceiverStats
    from ._calls import Sender as Sender
    from ._calls import SenderStats as SenderStats
    from ._calls import new_key as new_key
    from ._files.decode import decode_file as decode_file
    from ._files.encode import encode_file as encode_file
    from ._files.reading.batch import read as read
    from ._files.reading.batch import read_many as read_many
    from ._files.reading.reader import AudioReader as AudioReader
    from ._files.reading.reader import open as open
    from ._files.reading.wav_view import as_wav as as_wav
    from ._files.reports import Damage as Damage
    from ._files.reports import DecodeReport as DecodeReport
    from ._files.reports import EncodeReport as EncodeReport
    from ._files.stream_info import Info as Info
    from ._files.stream_info import info as info
    from ._files.verification import Verification as Verification
    from ._live import Device as Device
    from ._live import LiveStats as LiveStats
    from ._live import Loopback as Loopback
    from ._live import Player as Player
    from ._live import Recorder as Recorder
    from ._live import devices as devices
    from ._live import play as play
    from ._live import record as record
else:  # Hidden from type checkers, which would otherwise accept any name.
    __all__ = sorted(_LAZY)

    def __getattr__(name: str) -> object:
        if name not in _LAZY:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = value = getattr(importlib.import_module(_LAZY[name], __name__), name)
        return value

    def __dir__() -> list[str]:
        return sorted({*globals(), *_LAZY})
