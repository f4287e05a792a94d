"""The same file back: what a lossless stream keeps of its original, and how that is rebuilt."""

from .keeping import Original, open_original
from .rebuilding import difference, restore
from .seal import Fidelity, check_restorable, fidelity, restored_name

__all__ = [
    "Fidelity",
    "Original",
    "check_restorable",
    "difference",
    "fidelity",
    "open_original",
    "restore",
    "restored_name",
]
