"""Audio files, pipes and sound devices: source → encoder → bytes → decoder → sink, with a meter."""

from splinecodec.streaming._decode import decode_file
from splinecodec.streaming._devices import Device, devices
from splinecodec.streaming._encode import encode_file
from splinecodec.streaming._folders import FileResult, FolderReport, decode_folder, encode_folder
from splinecodec.streaming._loopback import Loopback
from splinecodec.streaming._player import Player, play
from splinecodec.streaming._recorder import Recorder, record
from splinecodec.streaming._reports import Damage, DecodeReport, EncodeReport, Info, Verification
from splinecodec.streaming._salvage import verify
from splinecodec.streaming._seek import info, read
from splinecodec.streaming._tally import LiveStats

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
