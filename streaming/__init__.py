"""Audio files, pipes and sound devices: source → encoder → bytes → decoder → sink, with a meter."""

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
from ._live import Device, LiveStats, Loopback, Player, Recorder, devices, play, record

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
