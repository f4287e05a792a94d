"""The same file back: what a lossless stream keeps of its original, and how that is rebuilt."""

from .original import Original, open_original
from .rebuilding import Incomplete, difference, restore, restored_size
from .trailer import (
    Fidelity,
    check_restorable,
    fidelity,
    name_with_suffix,
    restored_name,
    stored_suffix,
    suffix_to_store,
)

__all__ = [
    "Fidelity",
    "Incomplete",
    "Original",
    "check_restorable",
    "difference",
    "fidelity",
    "name_with_suffix",
    "open_original",
    "restore",
    "restored_name",
    "restored_size",
    "stored_suffix",
    "suffix_to_store",
]
