"""Sound devices: the loopback, playing and recording."""

from .channels import map_channels, mix
from .coding_session import Coders, CodingSession, InputOptions
from .device_streams import BLOCK_SECONDS, DeviceStream, Microphone
from .loopback import Loopback
from .metered_session import LiveStats, MeteredSession, level_db
from .player import Player, play, session_to_play
from .recorder import Recorder, record
from .resample import Resampler
from .session import Session
from .sound_devices import Device, DeviceName, devices, find_device, find_speaker, refuse_file_with_device

__all__ = [
    "BLOCK_SECONDS",
    "Coders",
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
    "find_device",
    "find_speaker",
    "level_db",
    "map_channels",
    "mix",
    "play",
    "record",
    "refuse_file_with_device",
    "session_to_play",
]
