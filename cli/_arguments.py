"""The arguments that several commands share."""

from __future__ import annotations

import argparse
import sys
from pathlib import Path
from typing import BinaryIO

from splinecodec import OptionError
from splinecodec.streaming._io import AUDIO_SUFFIXES, has_suffix


def add_force(parser: argparse.ArgumentParser) -> None:
    """--force."""
    parser.add_argument("--force", "-f", action="store_true", help="replace existing output")


def add_json(parser: argparse._ActionsContainer) -> None:
    """--json."""
    parser.add_argument("--json", action="store_true", help="print the result as one JSON object")


def input_file(name: str) -> str | BinaryIO:
    """The path, or standard input for "-"."""
    if name != "-":
        return name
    if sys.stdin is None or sys.stdin.isatty():
        raise OptionError("standard input is a terminal or closed; pipe the data in, or name a file")
    return sys.stdin.buffer


def check_stream_name(name: str) -> None:
    """Refuse to write a stream under an audio file's name: with --force, `encode *.wav` would ruin one."""
    if has_suffix(Path(name), AUDIO_SUFFIXES):
        raise OptionError(f"the output is a .splc stream, but {name} is named as audio; end its name in .splc")


def output_file(name: str) -> str | BinaryIO:
    """The path, or standard output for "-"."""
    if name != "-":
        return name
    if sys.stdout is None or sys.stdout.isatty():
        raise OptionError(
            "standard output is a terminal or closed, and the data is binary; redirect it, or name a file"
        )
    return sys.stdout.buffer
