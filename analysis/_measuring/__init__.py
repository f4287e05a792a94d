"""Audio through this codec, its peers and other quantisers, file by file and overall."""

from .amplitudes import EDGES
from .coded import CODED
from .explain import DB_PER_BIT
from .pairs import paired
from .peers import UNIFORM_PCM
from .records import OWN_CODEC, Amplitudes, Excerpt, FileFigures, Measured, Measurement
from .run import measured_files
from .settings import Plan, Setting, planned
from .sources import Audio, sources_of

__all__ = [
    "CODED",
    "DB_PER_BIT",
    "EDGES",
    "OWN_CODEC",
    "UNIFORM_PCM",
    "Amplitudes",
    "Audio",
    "Excerpt",
    "FileFigures",
    "Measured",
    "Measurement",
    "Plan",
    "Setting",
    "measured_files",
    "paired",
    "planned",
    "sources_of",
]
