"""Sound devices: the loopback, playing and recording."""

from .loopback import Loopback
from .player import Player, play, playing
from .recorder import Recorder, record
from .session import Session
from .sound_devices import Device, devices
from .tally import LiveStats

__all__ = ["Device", "LiveStats", "Loopback", "Player", "Recorder", "Session", "devices", "play", "playing", "record"]
