"""splcdec and the type finder, under GStreamer's own programs. `make test-gstreamer` runs these."""

import frozen
import numpy as np
import pytest
from libsplc import silence
from pipelines import PATIENCE_SECONDS, assert_fails, gst, launch, output_of, raw
from support import CLIP, speech, split_stream

import splinecodec
from splinecodec._format import parse_header

WAYS = {
    "pulled": "filesrc location=in.splc ! splcdec",
    "pushed": "filesrc location=in.splc blocksize=777 ! queue ! splcdec",
    "piped": "fdsrc ! splcdec",
    "found": "filesrc location=in.splc ! decodebin",
    "found in a pipe": "fdsrc ! decodebin",
}
SAMPLES, RATE = speech()
STREAM = splinecodec.encode(SAMPLES, RATE, lossless=True)


@pytest.fixture(autouse=True)
def _folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in.splc").write_bytes(STREAM)


@pytest.mark.parametrize("name", [name for name in frozen.HASHES if name.endswith(".splc")])
def test_every_vector_decodes_to_its_frozen_samples(name):
    data = (frozen.FOLDER / name).read_bytes()
    subtype = parse_header(data).shape.subtype.name
    if subtype == "FLOAT":  # Widening would quieten a signalling NaN.
        expected = splinecodec.decode(data, "float32")[0].tobytes()
    else:
        expected = raw(frozen.decoded(name), subtype)
    assert frozen.digest(frozen.decoded(name)) == frozen.HASHES[name]
    assert output_of(f"filesrc location='{frozen.FOLDER / name}' ! decodebin") == expected


@pytest.mark.parametrize("way", WAYS.values(), ids=WAYS)
@pytest.mark.parametrize("length", [0, 1, len(SAMPLES)])
def test_a_stream_plays_however_it_arrives(way, length, tmp_path):
    data = splinecodec.encode(SAMPLES[:length], RATE, lossless=True)
    (tmp_path / "in.splc").write_bytes(data)
    assert output_of(way, input=data) == SAMPLES[:length].tobytes()


@pytest.mark.parametrize("player", ["playbin", "playbin3"])
def test_a_player_finds_the_type_without_a_suffix(player, tmp_path):
    path = (tmp_path / "in.splc").rename("nameless")
    result = launch(f"{player} uri={path.resolve().as_uri()} audio-sink='filesink location=out.raw'")
    assert result.returncode == 0, result.stderr
    assert (tmp_path / "out.raw").read_bytes() == SAMPLES.tobytes()


@pytest.mark.parametrize("scheme", ["file", "pushfile"])
def test_the_discoverer_gives_the_duration(scheme, tmp_path):
    size = (tmp_path / "in.splc").write_bytes(splinecodec.encode(np.resize(SAMPLES, 61 * RATE + 1), RATE))
    address = f"{scheme}://{tmp_path}/in.splc"
    text = gst("gst-discoverer-1.0", "--verbose", f"--timeout={PATIENCE_SECONDS}", address).stdout.decode()
    for fact in ("Duration: 0:01:01.000062500", "Seekable: yes", "Sample rate: 16000", "splinecodec (direct)"):
        assert fact in text
    assert f"Bitrate: {8 * size / 61.0000625:.0f}\n" in text


def flipped(place):
    return STREAM[:place] + bytes([STREAM[place] ^ 4]) + STREAM[place + 1 :]


@pytest.mark.parametrize("way", ["pulled", "pushed", "piped"])
@pytest.mark.parametrize(
    ("data", "phrase"),
    [
        pytest.param(flipped(len(STREAM) // 2), "the stream is damaged", id="a page"),
        pytest.param(flipped(len(STREAM) - 9), "the stream is damaged", id="the end"),
        pytest.param(flipped(9), "header is damaged", id="the header"),
        pytest.param(STREAM[:-5000], "cut short", id="cut"),
        pytest.param(STREAM[:12], "cut short", id="cut in the header"),
        pytest.param(STREAM * 2, "files are joined", id="joined"),
        pytest.param(CLIP.read_bytes(), "not a .splc stream", id="a WAV file"),
        pytest.param(b"", "not a .splc stream", id="empty"),
    ],
)
def test_bad_bytes_are_an_error_on_the_bus(way, data, phrase, tmp_path):
    (tmp_path / "in.splc").write_bytes(data)
    assert_fails(f"{WAYS[way]} ! fakesink", phrase, input=data)


def test_a_copy_of_a_damaged_stream_is_not_closed_as_whole(tmp_path):
    (tmp_path / "in.splc").write_bytes(flipped(len(STREAM) // 2))
    assert_fails(f"{WAYS['pulled']} ! splcenc ! filesink location=out.splc", "damaged")
    with pytest.raises(splinecodec.DataError):
        splinecodec.decode((tmp_path / "out.splc").read_bytes())


@pytest.mark.parametrize("way", ["pulled", "pushed", "piped"])
def test_a_page_of_another_recording_is_an_error(way, tmp_path):
    ours, theirs = (splinecodec.encode(x, RATE) for x in (SAMPLES, SAMPLES[::-1]))
    data = ours.replace(*(split_stream(stream)[1][3][1] for stream in (ours, theirs)))
    (tmp_path / "in.splc").write_bytes(data)
    assert_fails(f"{WAYS[way]} ! fakesink", "belongs to another stream", input=data)


@pytest.mark.parametrize("way", ["pulled", "found"])
def test_a_small_stream_cannot_fill_a_disk(way, tmp_path):
    (tmp_path / "in.splc").write_bytes(silence(5000, 768_000, "DOUBLE"))
    assert_fails(f"{WAYS[way]} ! filesink location=out.raw", "max-samples")
    assert (tmp_path / "out.raw").stat().st_size == 0


def test_the_limit_can_be_set():
    assert output_of(f"{WAYS['pulled']} max-samples={len(SAMPLES)}") == SAMPLES.tobytes()
    assert_fails(f"{WAYS['pulled']} max-samples={len(SAMPLES) - 1} ! fakesink", "max-samples")


@pytest.mark.parametrize("way", ["pulled", "piped"])
def test_a_long_stream_with_a_seek_table_plays(way, tmp_path):
    x = np.resize(SAMPLES, 150 * RATE + 7)
    (tmp_path / "in.splc").write_bytes(data := splinecodec.encode(x, RATE, lossless=True, effort="fast"))
    assert output_of(WAYS[way], input=data) == x.tobytes()


def test_a_format_that_downstream_refuses_is_an_error():
    assert_fails(f"{WAYS['pulled']} ! audio/x-raw,rate=8000 ! fakesink", "data stream error")
