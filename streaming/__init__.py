"""Audio files, pipes and sound devices: source → encoder → bytes → decoder → sink, with a meter."""

from splinecodec.streaming._decode import decode_file
from splinecodec.streaming._devices import Device, devices
from splinecodec.streaming._loopback import Loopback
from splinecodec.streaming._player import Player, play
from splinecodec.streaming._recorder import Recorder, record
from splinecodec.streaming._tally import LiveStats
from splinecodec.streaming._encode import encode_file
from splinecodec.streaming._folders import FileResult, FolderReport, decode_folder, encode_folder
from splinecodec.streaming._reports import Damage, DecodeReport, EncodeReport, Info, Verification
from splinecodec.streaming._salvage import verify
from splinecodec.streaming._seek import info, read

__all__ = [
    "Damage",
    "DecodeReport",
    "EncodeReport",
    "FileResult",
    "FolderReport",
    "Info", "Device", "devices", "Loopback", "Player", "play", "Recorder", "record", "LiveStats",
    "Verification",
    "decode_file",
    "decode_folder",
    "encode_file",
    "encode_folder",
    "info",
    "read",
    "verify",
]
