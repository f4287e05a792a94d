"""Small corpora, for the tests of archiving."""

import io
from pathlib import Path

import soundfile
from support import speech
from wavs import chunk, fmt, riff

from splinecodec import streaming

X = speech()[0][20000:40000]
TAGGED = riff(fmt(), chunk(b"bext", b"take 1"), chunk(b"data", X.tobytes()), chunk(b"JUNK", b"odd"))


def written(samples, format_name, subtype=None):
    soundfile.write(file := io.BytesIO(), samples, 16000, subtype, format=format_name)
    return file.getvalue()


def restorable_stream(data):
    streaming.encode_file(data, stream := io.BytesIO(), lossless=True)
    return stream.getvalue()


def make(root, files):
    for name, data in files.items():
        Path(root, name).parent.mkdir(parents=True, exist_ok=True)
        Path(root, name).write_bytes(data)


def content(root):
    """What `diff -r` compares."""
    return {path.relative_to(root).as_posix(): path.is_dir() or path.read_bytes() for path in Path(root).rglob("*")}


def archived(**options):
    return streaming.encode_folder("in", "out", lossless=True, copy_rest=True, **options)


def restored(folder="back"):
    report = streaming.decode_folder("out", folder, restore=True, copy_rest=True)
    assert (report.failed, report.differs) == (0, 0)
    return content(folder)
