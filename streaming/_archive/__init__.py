"""Many files and their originals: folders that are encoded, decoded or restored, and checked against their sources."""

from .decoding_plan import plan_decoding as plan_decoding
from .encoding_plan import plan_encoding as plan_encoding
from .functions import decode_folder as decode_folder
from .functions import encode_folder as encode_folder
from .results import FileResult as FileResult
from .results import FolderReport as FolderReport
from .verify_folders import Verifications as Verifications
from .verify_folders import verify_archive as verify_archive
from .verify_folders import verify_many as verify_many
from .verify_originals import verify as verify
from .workers import run_plan as run_plan
