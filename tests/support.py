"""What many tests share: real speech, the installed command, and the paths of the core."""

import functools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

import splinecodec
from splinecodec._format import Reader, parse_header

ROOT = Path(__file__).resolve().parent.parent
SAMPLES = ROOT / "samples"
CLIP = SAMPLES / "austen-short-16k.wav"
SHARED = ROOT.parent / "shared"
COMMAND = str(Path(sys.executable).with_name("splinecodec"))
MODES = {
    "direct": {},
    "kbps": {"kbps": 72},
    "sqnr_db": {"sqnr_db": 30},
    "lossless": {"lossless": True},
}

needs_shared = pytest.mark.skipif(
    not SHARED.is_dir(), reason="the larger collection of recordings is not beside this clone"
)
each_mode = pytest.mark.parametrize("options", MODES.values(), ids=MODES)


def needs_program(*names):
    """Skips a test where one of these programs is missing. In CI the test fails instead."""
    missing = ", ".join(name for name in names if not shutil.which(name))
    return pytest.mark.skipif(bool(missing) and not os.environ.get("CI"), reason=f"{missing} is not installed")


@functools.cache
def speech(name="austen-16k"):
    """A clip's int16 samples, read-only, and its rate."""
    samples, samplerate = soundfile.read(SAMPLES / f"{name}.wav", dtype="int16")
    samples.flags.writeable = False
    return samples, samplerate


def round_trip(samples, samplerate, **options):
    """The samples after encoding and decoding, in their own dtype."""
    return splinecodec.decode(splinecodec.encode(samples, samplerate, **options), samples.dtype, samples.ndim == 2)[0]


def ratio_db(source, decoded):
    """SQNR, worked out apart from the package."""
    source = np.asarray(source, float)
    return 10 * np.log10(np.sum(source**2) / np.sum((source - decoded) ** 2))


def frame_powers(samples, length):
    """The mean square of each frame of each channel, a last short one included, at full scale 1.0."""
    scale = -float(np.iinfo(samples.dtype).min) if samples.dtype.kind == "i" else 1.0
    starts = np.arange(0, len(samples), length)
    squares = np.square(samples.reshape(len(samples), -1) / np.float64(scale), dtype=float)
    return np.add.reduceat(squares, starts) / np.diff([*starts, len(samples)])[:, None]


def through_packets(samples, samplerate, lost=(), **options):
    """The whole frames after packet coding, in their own dtype, and the packets."""
    sender = splinecodec.PacketEncoder(samplerate, 1 if samples.ndim == 1 else samples.shape[1], **options)
    receiver, packets = splinecodec.PacketDecoder(sender.header, samples.dtype), sender.feed(samples)
    assert all(len(packet) <= sender.max_packet_bytes for packet in packets)
    frames = [receiver.decode(None if i in lost else packet) for i, packet in enumerate(packets)]
    return np.array(frames, samples.dtype).reshape(-1, *samples.shape[1:]), packets


def cut(data, places):
    """`data` in pieces, cut at these places."""
    edges = [0, *sorted(min(place, len(data)) for place in places), len(data)]
    return [data[start:stop] for start, stop in zip(edges, edges[1:], strict=False)]  # noqa: RUF007


def split_stream(data):
    """A stream's header, and each record with its bytes."""
    header = parse_header(data)
    offset, records = len(header.packed), []
    for record in Reader().feed(data):
        records.append((record, data[offset : offset + record.size]))
        offset += record.size
    return header, records


def run(*words, input=None, env=None, **options):
    """Run the installed command. Its standard error is text, and never holds a traceback."""
    result = subprocess.run(
        [COMMAND, *map(str, words)],
        input=input,
        stdout=options.pop("stdout", subprocess.PIPE),
        stderr=subprocess.PIPE,
        env=os.environ | (env or {}),
        timeout=60,
        check=False,
        **options,
    )
    result.stderr = result.stderr.decode().replace(os.linesep, "\n")
    assert "Traceback" not in result.stderr
    return result


def strict_json(text):
    """Parse JSON, and fail on NaN and Infinity."""
    return json.loads(text, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


def run_json(*words, **options):
    """The JSON of a command that succeeds."""
    result = run(*words, "--json", **options)
    assert result.returncode == 0, result.stderr
    return strict_json(result.stdout)


def assert_refused(result, status, *phrases):
    """The command failed with one line that holds these phrases."""
    assert result.returncode == status, result.stderr
    (line,) = result.stderr.splitlines()
    assert line.startswith("error: ")
    assert [phrase for phrase in phrases if phrase not in line] == []
