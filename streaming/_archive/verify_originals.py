"""Whether a recording comes back exactly from a stream, so that the recording may be deleted."""

from __future__ import annotations

import contextlib
import os
from typing import BinaryIO

from splinecodec import Error
from splinecodec._format import thread_count
from splinecodec._samples import CODINGS, subtype_of

from .._audio import raw_source
from .._files.progress import Progress, sample_limit
from .._files.recording import Encoding, is_stream, open_recording
from .._files.restoring import Kept, kept_in
from .._files.verification import Verification, verify_stream
from .._io import HEADERLESS_SUFFIXES, Input, describe, has_suffix, open_input, path_of
from .._restore import difference, fidelity
from .up_to_date import Differs, check_layout, check_samples

_ONLY_SAMPLES = (
    "its samples and tags come back, but not its very bytes: the stream holds no record of the file, "
    "as none from release 1 does; encode it again with `force` to add one"
)
_HEADERLESS = "its samples come back with `raw`, but not with `restore`; encode with `copy_rest` to keep the file"


def verify(
    file: Input,
    *,
    against: Input | None = None,
    max_samples: int | None = None,
    jobs: int | None = 1,
    progress: Progress | None = None,
) -> Verification:
    """Check and decode every page of a .splc stream, and its lossless hash. Damage does not raise.

    Args:
        file: a path, bytes or a binary file object.
        against: the recording that it was made from, which must come back from it exactly.
        max_samples: count it as a problem, and decode no further, if there are more over all channels.
        jobs, progress: as for `decode_file`.
    """
    if against is None:
        return verify_stream(file, max_samples=max_samples, jobs=jobs, progress=progress)
    return verify_against(file, against, sample_limit(max_samples), thread_count(jobs), progress)


def verify_against(stream: Input, original: Input, limit: int, jobs: int, progress: Progress | None) -> Verification:
    """Decode all of a stream, and compare. In the result, "it" is the original."""
    samplerate, problems, warnings = None, list[str](), list[str]()
    if path := path_of(original):
        os.stat(path)  # A wrong path is the first thing to mend.
    with open_input(stream, seekable=True) as file:
        try:
            kept = kept_in(file, limit, jobs, progress)
            samplerate = kept.header.shape.samplerate
            if not kept.header.mode.lossless:
                problems.append("the stream is lossy; encode it again with `lossless` and `force`")
            elif path and has_suffix(path, HEADERLESS_SUFFIXES) and not fidelity(kept.header, kept.tags):
                _check_headerless(file, original, kept, limit, jobs, progress)
                warnings.append(_HEADERLESS)
            else:
                problems, warnings = _compare(kept, original)
        except Differs as reason:
            problems.append(f"the stream is not right: {reason}")
        except Error as error:
            problems.append(describe(error))
    return Verification(
        ok=not problems, samplerate=samplerate, damaged=(), problems=tuple(problems), warnings=tuple(warnings)
    )


def _compare(kept: Kept, original: Input) -> tuple[list[str], list[str]]:
    """The problems and the warnings."""
    with contextlib.closing(contextlib.ExitStack()) as stack:  # A fault of the stream must not get this file's name.
        source = stack.enter_context(open_input(original, seekable=True))
        if fidelity(kept.header, kept.tags) and not is_stream(source):
            return list(filter(None, [difference(kept.header, kept.records, kept.blocks, source)])), []
        recording = stack.enter_context(open_recording(source, Encoding({"lossless": True})))
        audio = recording.audio
        recording.leading_records()
        check_layout(kept.header.shape, audio)
        check_samples(audio.blocks, kept.blocks, audio.samplerate, every_bit=True)
    if (audio.tags.channel_mask, audio.tags.before + audio.tags.after) != (
        kept.tags.channel_mask,
        kept.tags.before + kept.tags.after,
    ) or (recording.fidelity() and audio.warnings):
        return ["its samples come back, but not all else that it holds; encode it again with `force`"], []
    if recording.is_stream:
        return [], []
    if not recording.fidelity():
        return ["its samples come back, but no stream can rebuild such a file; encode with `copy_rest` to keep it"], []
    return [], [_ONLY_SAMPLES]


def _check_headerless(
    file: BinaryIO, original: Input, kept: Kept, limit: int, jobs: int, progress: Progress | None
) -> None:
    """Nothing says which coding such a file has, so any that gives the stream's samples will do."""
    shape = kept.header.shape
    for coding in (coding for coding in CODINGS.values() if subtype_of(coding) == shape.subtype):
        file.seek(0)
        blocks = kept_in(file, limit, jobs, progress).blocks
        with contextlib.suppress(Differs), open_input(original) as stream:
            if stream.seek(0, os.SEEK_END) == kept.length * shape.channels * coding.width:
                stream.seek(0)
                audio = raw_source(stream, shape.samplerate, shape.channels, coding)
                return check_samples(audio.blocks, blocks, shape.samplerate, every_bit=True)
    raise Differs("it holds other samples than its source, in whichever coding that is read")
