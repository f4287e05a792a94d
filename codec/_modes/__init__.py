"""The ways to code frames: the interface `Mode`, the table of modes, and a folder for each."""

from .interface import EFFORTS, FrameDecoder, FrameEncoder, Mode, Request, Setting
from .native import is_native_decoder, is_native_encoder, native_framing
from .predictive import least_kbps
from .table import MODES, ModeOptions

__all__ = [
    "EFFORTS",
    "MODES",
    "FrameDecoder",
    "FrameEncoder",
    "Mode",
    "ModeOptions",
    "Request",
    "Setting",
    "is_native_decoder",
    "is_native_encoder",
    "least_kbps",
    "native_framing",
]
