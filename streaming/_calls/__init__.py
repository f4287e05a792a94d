"""A call: RTP, keys, feedback, the jitter buffer, and the two sessions that join them to devices and files."""

from .jitter_buffer import JitterBuffer
from .keys import new_key, parse_key
from .packetizer import Packetizer
from .receiver import Receiver
from .sender import Sender
from .stats import ReceiverStats, SenderStats
from .udp import address_text

__all__ = [
    "JitterBuffer",
    "Packetizer",
    "Receiver",
    "ReceiverStats",
    "Sender",
    "SenderStats",
    "address_text",
    "new_key",
    "parse_key",
]
