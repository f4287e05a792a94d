"""The modes that there are. core/src/modes/table.c is the same in C."""

from .adaptive import AdaptiveMode, AdaptiveOptions
from .archive import ArchiveMode
from .direct import DirectMode, DirectOptions
from .fastest import FastestMode
from .interface import Mode
from .predictive import FixedQualityMode, FixedRateMode, PredictiveOptions

# The first that takes a request gets it, so a mode stands before those whose options it refines.
MODES: tuple[type[Mode], ...] = (
    AdaptiveMode,
    FastestMode,
    ArchiveMode,
    FixedQualityMode,
    FixedRateMode,
    DirectMode,
)


class ModeOptions(DirectOptions, PredictiveOptions, AdaptiveOptions, total=False):
    """The keywords of all modes."""
