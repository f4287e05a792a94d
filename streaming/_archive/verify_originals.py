"""Whether a recording comes back exactly from a stream, so that the recording may be deleted."""

import contextlib
import os
from collections.abc import Callable

from splinecodec import Error, OptionError
from splinecodec._float_state import with_default_floats
from splinecodec._format import thread_count
from splinecodec._samples import CODINGS, subtype_of

from .._audio import raw_source
from .._files.encoder_input import EncodeOptions, is_stream, open_encoder_input
from .._files.limits import check_max_samples
from .._files.progress import Progress
from .._files.restoring import StreamContents, read_contents
from .._files.verification import Verification, verify_stream
from .._io import HEADERLESS_SUFFIXES, Input, describe, has_suffix, open_input, path_of, same_file
from .._restore import Incomplete, difference, is_restorable
from .up_to_date import Differs, check_layout, check_samples

_COPY_IT = "encode its folder with `lossless` and `copy_rest`"
_ONLY_SAMPLES = "its samples come back, but `restore` would not give back the file"


@with_default_floats
def verify(
    file: Input,
    *,
    against: Input | None = None,
    audio_only: bool = False,
    max_samples: int | None = None,
    jobs: int | None = 1,
    progress: Progress | None = None,
) -> Verification:
    """Check and decode every page of a .splc stream, and check it as a whole. Damage does not raise.

    Args:
        file: a path, bytes or a binary file object.
        against: the recording that it was made from, which restoring must give back.
        audio_only: it is enough that the recording's samples and tags come back, as from headerless audio.
        max_samples, jobs, progress: as for `decode_file`. A stream past the limit has that as its problem.
    """
    limit, threads = check_max_samples(max_samples), thread_count(jobs)
    if against is None:
        if audio_only:
            raise OptionError("`audio_only` says what must come back of the originals; name them with `against`")
        return verify_stream(file, limit, threads, progress)
    if path := path_of(against):
        os.stat(path)  # A wrong path is the first thing to mend.
    if file is against or same_file(file, against):
        raise OptionError(f"{path or '`against`'} is the stream itself; name the recording that it was made from")
    samplerate, problem, warning = None, None, None
    with open_input(file, seekable=True) as stream:

        def read() -> StreamContents:
            stream.seek(0)
            return read_contents(stream, limit, threads, progress)

        try:
            contents = read()
            samplerate = contents.header.shape.samplerate
            if not contents.header.mode.lossless:
                problem = "the stream is lossy; encode it again with `lossless` and `force`"
            elif path and has_suffix(path, HEADERLESS_SUFFIXES) and not is_restorable(contents.header, contents.tags):
                _check_headerless(against, read)
                warning = f"{_ONLY_SAMPLES}; {_COPY_IT}"
            else:
                problem, warning = _compare(contents, against, limit)
        except Differs as reason:
            problem = f"the stream is not right: {reason}"
        except Error as error:
            problem = describe(error)
    if warning and not audio_only:
        problem, warning = f"{warning}, or pass `audio_only` if the samples are enough", None
    return Verification(
        ok=not problem,
        samplerate=samplerate,
        damaged=(),
        problems=(problem,) if problem else (),
        warnings=(warning,) if warning else (),
    )


def _compare(contents: StreamContents, original: Input, max_samples: int | None) -> tuple[str | None, str | None]:
    """What is lost, and else why only the samples and the tags come back. In both, "it" is the original."""
    with contextlib.closing(contextlib.ExitStack()) as stack:  # A fault of the stream must not get this file's name.
        source = stack.enter_context(open_input(original, seekable=True))
        if is_restorable(contents.header, contents.tags) and not is_stream(source):
            reason = difference(contents.header, contents.records, contents.blocks, source)
            return f"{reason}; {_COPY_IT}" if isinstance(reason, Incomplete) else reason, None
        options = EncodeOptions({"lossless": True}, max_samples=max_samples)
        recording = stack.enter_context(open_encoder_input(source, options))
        audio = recording.audio
        recording.leading_records()
        check_layout(contents.header.shape, audio)
        check_samples(audio.blocks, contents.blocks, audio.samplerate)
    if not recording.is_restorable() and not recording.is_stream:
        return f"its samples come back, but no stream can rebuild such a file; {_COPY_IT}", None
    ours, theirs = ((tags.channel_mask, tags.before + tags.after, tags.trailer) for tags in (audio.tags, contents.tags))
    if ours != theirs or audio.warnings:
        return "its samples come back, but not all else that it holds; encode it again with `force`", None
    return None, f"{_ONLY_SAMPLES}; {_COPY_IT if recording.is_stream else 'encode it again with `force`'}"


def _check_headerless(original: Input, read: Callable[[], StreamContents]) -> None:
    """Nothing says which coding such a file has, so any that gives the stream's samples will do."""
    shape = read().header.shape
    for coding in (coding for coding in CODINGS.values() if subtype_of(coding) == shape.subtype):
        contents = read()
        with contextlib.suppress(Differs), open_input(original) as stream:
            if stream.seek(0, os.SEEK_END) == contents.length * shape.channels * coding.width:
                stream.seek(0)
                audio = raw_source(stream, shape.samplerate, shape.channels, coding)
                return check_samples(audio.blocks, contents.blocks, shape.samplerate)
    raise Differs("it holds other samples than its source, in whichever coding that is read")
