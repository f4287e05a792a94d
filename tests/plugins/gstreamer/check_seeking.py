"""Seeking in splcdec, by the program seek.c."""

import subprocess
from pathlib import Path

import numpy as np
import pytest
from pipelines import gst
from support import speech

import splinecodec

RATE = 44100  # A sample then lasts no whole number of nanoseconds.
SAMPLES = np.resize(speech()[0], (12 * RATE + 17, 2))
END = len(SAMPLES)
STREAM = splinecodec.encode(SAMPLES, RATE, lossless=True, effort="fastest")
WAYS = {
    "pulled": "filesrc location=in.splc ! splcdec ! fakesink name=sink",
    "pushed": "pushfilesrc location=in.splc ! splcdec ! fakesink name=sink",
    "queued": "filesrc location=in.splc ! queue ! decodebin ! queue ! fakesink name=sink",
    "playbin": "playbin uri=file://{folder}/in.splc audio-sink=fakesink",
    "playbin3": "playbin3 uri=file://{folder}/in.splc audio-sink=fakesink",
}
each_way = pytest.mark.parametrize("way", WAYS)
each_mode = pytest.mark.parametrize("way", ["pulled", "pushed"])


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    path = tmp_path_factory.mktemp("seek") / "seek"
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", "gstreamer-1.0"], text=True).split()
    subprocess.run(["cc", Path(__file__).with_name("seek.c"), "-o", path, *flags], check=True)
    return path


@pytest.fixture
def seek(program, tmp_path):
    """Makes seeks, and returns for each what the program printed and the bytes that were played."""

    def run(way, seeks, data=STREAM):
        (tmp_path / "in.splc").write_bytes(data)
        pipeline = WAYS.get(way, way).format(folder=tmp_path)
        result = gst(program, pipeline, *(word for words in seeks for word in words), cwd=tmp_path, input=data)
        assert (result.returncode, result.stderr.decode()) == (0, "")
        files = [tmp_path / f"{i}.raw" for i in range(len(seeks))]
        lines = result.stdout.decode().splitlines()
        return [(line, path.read_bytes() if path.exists() else None) for line, path in zip(lines, files, strict=True)]

    return run


def played(start, stop=-1):
    part = SAMPLES[start : END if stop < 0 else stop]
    return str((start * 10**9 + RATE // 2) // RATE if len(part) else -1), part.tobytes()


def nanoseconds(position):
    return position * 10**9 // RATE if position >= 0 else -1


@each_way
def test_seeks_in_time_are_exact_to_the_sample(seek, way):
    starts = np.random.default_rng(1).integers(END, size=12).tolist()
    spans = [(RATE - 1, RATE + 1), (5 * RATE, -1), (0, 1), (END - 1, -1), (0, -1), (END, -1), (7, END + 99)]
    spans += [(start, start + 30000) for start in starts]
    seeks = [("time", nanoseconds(start), nanoseconds(stop)) for start, stop in spans]
    assert seek(way, seeks) == [played(*span) for span in spans]


@each_mode
def test_seeks_may_count_samples(seek, way):
    spans = [(123457, 200001), (9, 9), (END + 5, -1), (3, 4)]
    assert seek(way, [("samples", *span) for span in spans]) == [played(*span) for span in spans]


@each_way
def test_the_last_of_many_hasty_seeks_wins(seek, way):
    starts = np.random.default_rng(2).integers(END, size=60).tolist()
    seeks = [("hasty time", nanoseconds(start), -1) for start in starts] + [("time", nanoseconds(300001), -1)]
    assert seek(way, seeks)[-1] == played(300001)


@each_mode
def test_segments_follow_each_other_without_a_flush(seek, way):
    seeks = [("segment", 100000, 150000), ("segment queued", 100000, 150000), ("queued", 5, 50)]
    assert seek(way, seeks) == [played(start, stop) for _, start, stop in seeks]


@each_mode
def test_a_seek_may_come_before_the_first_audio(seek, way):
    assert seek(way, [("early", 234567, 240000)]) == [played(234567, 240000)]


@each_mode
def test_a_stream_that_is_cut_short_can_be_sought_up_to_the_cut(seek, way):
    results = seek(way, [("samples", 234567, 240000), ("samples", END - 9, -1)], STREAM[:-9000])
    assert results[0] == played(234567, 240000)
    assert results[1][0].endswith("failed")


def test_a_pipe_refuses_to_seek(seek):
    assert seek("fdsrc ! splcdec ! fakesink name=sink", [("samples", 5000, -1)]) == [("refused", None)]


def test_an_excerpt_is_encoded_as_a_stream_of_its_own(seek, tmp_path):
    encoder = "filesrc location=in.splc ! splcdec ! splcenc lossless=true ! filesink name=sink location=out.splc"
    seek(encoder, [("time", nanoseconds(100001), nanoseconds(200002))])
    assert np.array_equal(splinecodec.decode((tmp_path / "out.splc").read_bytes(), "int16")[0], SAMPLES[100001:200002])
