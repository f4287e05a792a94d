"""A call: RTP, keys, feedback, the jitter buffer, and the two sessions that join them to devices and files."""

from .jitter_buffer import JitterBuffer as JitterBuffer
from .keys import new_key as new_key
from .keys import parse_key as parse_key
from .packetizer import Packetizer as Packetizer
from .receiver import Receiver as Receiver
from .sender import Sender as Sender
from .stats import ReceiverStats as ReceiverStats
from .stats import SenderStats as SenderStats
from .udp import address_text as address_text
