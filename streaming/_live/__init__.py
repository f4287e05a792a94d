"""Sound devices: the loopback, playing and recording."""

from .channels import map_channels, mix
from .coding import CodingSession, InputOptions
from .device_streams import BLOCK_SECONDS, DeviceStream, Microphone
from .file_input import pieces_of
from .loopback import Loopback
from .metered import MeteredSession
from .player import Player, play, session_to_play
from .recorder import Recorder, record
from .resample import Resampler
from .session import Session
from .sound_devices import Device, DeviceName, devices, find_speaker, negotiate, refuse_both
from .stats import LiveStats, level_db

__all__ = [
    "BLOCK_SECONDS",
    "CodingSession",
    "Device",
    "DeviceName",
    "DeviceStream",
    "InputOptions",
    "LiveStats",
    "Loopback",
    "MeteredSession",
    "Microphone",
    "Player",
    "Recorder",
    "Resampler",
    "Session",
    "devices",
    "find_speaker",
    "level_db",
    "map_channels",
    "mix",
    "negotiate",
    "pieces_of",
    "play",
    "record",
    "refuse_both",
    "session_to_play",
]
