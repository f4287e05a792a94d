"""Opens an audio file by what it holds, whatever its name says."""

from __future__ import annotations

import contextlib
import io
import shutil
import tempfile
from collections.abc import Iterator

from .._io import Input, can_seek, open_input
from .libsndfile import libsndfile_source
from .riff import Lookahead, Riff, is_wav
from .source import Source
from .wav_source import wav_source


@contextlib.contextmanager
def open_source(file: Input) -> Iterator[Source]:
    """Open audio for reading. A DataError from within the block gains the file's name."""
    with open_input(file) as stream, contextlib.ExitStack() as stack:
        whole_real_file = isinstance(getattr(stream, "raw", None), io.FileIO) and can_seek(stream) and not stream.tell()
        ahead = Lookahead(stream)
        if is_wav(ahead):
            yield wav_source(Riff(ahead), stack)
        elif whole_real_file:
            yield libsndfile_source(stream, stack)
        else:  # libsndfile loses samples on a pipe, and swallows errors from a file object.
            spool = stack.enter_context(tempfile.TemporaryFile())
            spool.write(ahead.held)
            shutil.copyfileobj(stream, spool)
            yield libsndfile_source(spool, stack)
