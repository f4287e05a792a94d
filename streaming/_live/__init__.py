"""Sound devices: the loopback, playing and recording."""

from .coding import CodingSession
from .loopback import Loopback
from .metered import MeteredSession
from .player import Player, play, playing
from .recorder import Recorder, record
from .session import Session
from .sound_devices import Device, devices
from .tally import LiveStats

__all__ = [
    "CodingSession",
    "Device",
    "LiveStats",
    "Loopback",
    "MeteredSession",
    "Player",
    "Recorder",
    "Session",
    "devices",
    "play",
    "playing",
    "record",
]
