"""Bytes in and out: files, pipes and file objects, and outputs that appear whole or not at all."""

from .changes import version_of
from .descriptors import identity_of, is_real_file, same_file
from .disk import folders_synced_later, sync, sync_folder
from .draft import discard_unfinished, is_draft
from .inputs import Input, open_input, peek, read_some, spooled, would_wait
from .names import (
    AUDIO_SUFFIXES,
    HEADERLESS_SUFFIXES,
    LAW_SUFFIXES,
    RAW_SUFFIXES,
    RECORDING_SUFFIXES,
    STREAM_SUFFIX,
    TELEPHONE_SUFFIXES,
    PathName,
    about,
    coding_warnings,
    describe,
    descriptor_named,
    has_suffix,
    name_of,
    path_of,
    printable,
    suffix_of,
)
from .output_stream import OutputStream
from .outputs import Output, check_output, flush, open_growing, open_output
from .privacy import make_folders
from .trees import NOT_REGULAR, expand_folders, nothing_found, tree_under

__all__ = [
    "AUDIO_SUFFIXES",
    "HEADERLESS_SUFFIXES",
    "LAW_SUFFIXES",
    "NOT_REGULAR",
    "RAW_SUFFIXES",
    "RECORDING_SUFFIXES",
    "STREAM_SUFFIX",
    "TELEPHONE_SUFFIXES",
    "Input",
    "Output",
    "OutputStream",
    "PathName",
    "about",
    "check_output",
    "coding_warnings",
    "describe",
    "descriptor_named",
    "discard_unfinished",
    "expand_folders",
    "flush",
    "folders_synced_later",
    "has_suffix",
    "identity_of",
    "is_draft",
    "is_real_file",
    "make_folders",
    "name_of",
    "nothing_found",
    "open_growing",
    "open_input",
    "open_output",
    "path_of",
    "peek",
    "printable",
    "read_some",
    "same_file",
    "spooled",
    "suffix_of",
    "sync",
    "sync_folder",
    "tree_under",
    "version_of",
    "would_wait",
]
