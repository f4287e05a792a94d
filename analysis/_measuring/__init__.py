"""Audio through this codec, its peers and other quantisers, file by file and overall."""

from .amplitudes import EDGES
from .records import OWN_CODEC, Amplitudes, Excerpt, FileFigures, Measured, Measurement
from .run import MOST_EXCERPTS, measured_files
from .settings import Plan, Setting, planned
from .sources import Audio, sources_of

__all__ = [
    "EDGES",
    "MOST_EXCERPTS",
    "OWN_CODEC",
    "Amplitudes",
    "Audio",
    "Excerpt",
    "FileFigures",
    "Measured",
    "Measurement",
    "Plan",
    "Setting",
    "measured_files",
    "planned",
    "sources_of",
]
