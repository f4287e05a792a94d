"""Sound devices: the loopback, playing and recording."""

from .channels import map_channels, mix
from .coding import CodingSession
from .device_streams import BLOCK_SECONDS, DeviceStream, Microphone
from .frame_codec import Adaptation
from .loopback import Loopback
from .metered import BlockReader, MeteredSession
from .player import Player, play, session_to_play
from .recorder import Recorder, record
from .resample import Resampler
from .session import Session
from .sound_devices import Device, DeviceName, devices, find_speaker, refuse_both
from .stats import LiveStats

__all__ = [
    "BLOCK_SECONDS",
    "Adaptation",
    "BlockReader",
    "CodingSession",
    "Device",
    "DeviceName",
    "DeviceStream",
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
    "map_channels",
    "mix",
    "play",
    "record",
    "refuse_both",
    "session_to_play",
]
