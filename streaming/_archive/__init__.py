"""Many files at once: each file of one tree becomes a file of another."""

from .checking import Checked, verify_archive, verify_many
from .decoding_plan import plan_decoding
from .encoding_plan import plan_encoding
from .functions import decode_folder, encode_folder
from .names import output_names
from .results import FileResult, FolderReport
from .verify_originals import verify
from .workers import carry_out

__all__ = [
    "Checked",
    "FileResult",
    "FolderReport",
    "carry_out",
    "decode_folder",
    "encode_folder",
    "output_names",
    "plan_decoding",
    "plan_encoding",
    "verify",
    "verify_archive",
    "verify_many",
]
