"""The public functions for whole folders."""

from concurrent.futures import Executor
from typing import Any, Unpack

from splinecodec._options import Options

from .._files.decode import DecodeOptions
from .._files.encoder_input import EncodeOptions
from .._files.progress import Progress
from .._io import PathName
from .decoding_plan import plan_decoding
from .encoding_plan import plan_encoding
from .listing import Sources
from .results import FolderReport
from .workers import check_workers, run_plan


def encode_folder(
    source: Sources,
    destination: PathName,
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
    force: bool = False,
    copy_rest: bool = False,
    raw: bool = False,
    samplerate: int | None = None,
    channels: int | None = None,
    track: int | None = None,
    max_samples: int | None = None,
    progress: Progress | None = None,
    **options: Unpack[Options],
) -> FolderReport:
    """Encode every audio file below a folder into the same place below another.

    A bad file is reported and the rest go on. Run again, it makes what is missing, and checks that
    each other output holds its source's audio under these options.

    Args:
        source: a folder, or a list of files and folders.
        executor: any `concurrent.futures.Executor` whose workers see both folders.
        jobs: without an executor, the most cores to use; by default all.
        force: make existing outputs again. What was made from another source is never replaced.
        copy_rest: copy all that is not coded, and with `lossless` every recording that no stream
            could give back whole.
        raw, samplerate, channels: as for `encode_file`; with `raw`, the .raw and .pcm files are taken,
            and those named for the `subtype`, such as .ul.
        progress: called with the files done and their total.
        track, max_samples, **options: as for `encode_file`.
    """
    encoding = EncodeOptions(options, raw, samplerate, channels, max_samples, track)
    cores = check_workers(executor, jobs)
    return run_plan(plan_encoding(source, destination, encoding, force, copy_rest), cores, executor, progress)


def decode_folder(
    source: Sources,
    destination: PathName,
    *,
    executor: Executor | None = None,
    jobs: int | None = None,
    force: bool = False,
    copy_rest: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> FolderReport:
    """Decode every .splc file below a folder into the same place below another; by default to WAV.

    The arguments are those of `encode_folder`, and the options those of `decode_file`.
    """
    wanted, cores = DecodeOptions(**options), check_workers(executor, jobs)
    return run_plan(plan_decoding(source, destination, wanted, force, copy_rest), cores, executor, progress)
