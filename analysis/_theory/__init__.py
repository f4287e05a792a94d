"""What theory gives: the paper's table, the textbook's other quantisers, and the error of sampling."""

from .choices import Design, chosen_densities, chosen_designs, listed, own_designs, sizes
from .quantisers import RIVALS, Quantiser, lloyd_max
from .sampling import SAMPLES, sampling_error_db
from .table import Computed, DesignRow, PaperFigures, TheoryRow, computed

__all__ = [
    "RIVALS",
    "SAMPLES",
    "Computed",
    "Design",
    "DesignRow",
    "PaperFigures",
    "Quantiser",
    "TheoryRow",
    "chosen_densities",
    "chosen_designs",
    "computed",
    "listed",
    "lloyd_max",
    "own_designs",
    "sampling_error_db",
    "sizes",
]
