"""Sound devices: the loopback, playing and recording."""

from .channels import map_channels, mix
from .coding import CodingSession
from .loopback import Loopback
from .metered import Feed, MeteredSession
from .player import Player, play, playing
from .ports import BLOCK_SECONDS, DeviceStream, Microphone
from .recorder import Recorder, record
from .resample import Resampler
from .session import Session
from .sound_devices import Device, DeviceName, devices, find_speaker, refuse_both
from .tally import LiveStats

__all__ = [
    "BLOCK_SECONDS",
    "CodingSession",
    "Device",
    "DeviceName",
    "DeviceStream",
    "Feed",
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
    "playing",
    "record",
    "refuse_both",
]
