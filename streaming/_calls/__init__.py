"""A call: packets in RTP datagrams, a jitter buffer, and the two sessions that join them to devices and files."""

from .jitter_buffer import JitterBuffer
from .packetizer import Packetizer
from .receiver import Receiver
from .reception import ReceiverStats
from .sender import Sender
from .udp import address_text

__all__ = ["JitterBuffer", "Packetizer", "Receiver", "ReceiverStats", "Sender", "address_text"]
