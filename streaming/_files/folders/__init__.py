"""Many files at once: each file of one tree becomes a file of another."""

from .checking import verify_many
from .functions import decode_folder, encode_folder
from .names import output_names
from .plan import plan_decoding, plan_encoding
from .workers import carry_out

__all__ = [
    "carry_out",
    "decode_folder",
    "encode_folder",
    "output_names",
    "plan_decoding",
    "plan_encoding",
    "verify_many",
]
