"""Many files and their originals: folders that are encoded, decoded or restored, and checked against their sources."""

from .decoding_plan import plan_decoding
from .encoding_plan import plan_encoding
from .functions import decode_folder, encode_folder
from .names import output_names
from .results import FileResult, FolderReport
from .verify_folders import Verifications, verify_archive, verify_many
from .verify_originals import verify
from .workers import run_plan

__all__ = [
    "FileResult",
    "FolderReport",
    "Verifications",
    "decode_folder",
    "encode_folder",
    "output_names",
    "plan_decoding",
    "plan_encoding",
    "run_plan",
    "verify",
    "verify_archive",
    "verify_many",
]
