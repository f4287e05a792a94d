"""Channels keep their speakers, and samples their valid bits, into a stream and out to every format."""

import io
import struct
import subprocess

import numpy as np
import pytest
import soundfile
from support import needs_program, ratio_db, speech
from wavs import Pipe, chunks_of, ffmpeg, read_audio, tone_order, tones, wav_of, written

import splinecodec
from splinecodec import DataError, OptionError, streaming
from splinecodec._samples import CODINGS, SUBTYPES, Shape
from splinecodec.streaming._audio import Tags, open_sink, output_format, raw_coding, raw_source

X = speech()[0][20000:24001]
AMBISONIC = bytes.fromhex("2107d3118644c8c1ca000000")
# For each of Vorbis's channels, WAV's. From the Vorbis I specification, 4.3.9.
VORBIS = {
    3: [0, 2, 1],
    5: [0, 2, 1, 3, 4],
    6: [0, 2, 1, 4, 5, 3],
    7: [0, 2, 1, 5, 6, 4, 3],
    8: [0, 2, 1, 6, 7, 4, 5, 3],
}


def through(data, path, **options):
    """Encode and decode a file, and return the warnings of decoding."""
    streaming.encode_file(data, stream := io.BytesIO(), **(options or {"lossless": True}))
    return streaming.decode_file(stream.getvalue(), path).warnings


def format_chunk(path):
    return dict(chunks_of(path.read_bytes()))[b"fmt "]


@pytest.mark.parametrize(("coding", "suffix"), [("VORBIS", "ogg"), ("OPUS", "opus")])
@pytest.mark.parametrize("channels", VORBIS)
def test_ogg_has_its_own_order_of_channels_both_ways(coding, suffix, channels, tmp_path):
    audio = tones(channels, 16000, 0.3)
    samples, source = read_audio(written("OGG", coding, audio[:, VORBIS[channels]] / 32768))
    assert tone_order(samples, 16000) == list(range(channels))
    assert source.tags.channel_mask == {3: 0x7, 5: 0x37, 6: 0x3F, 7: 0x70F, 8: 0x63F}[channels]
    warnings = through(wav_of(audio, mask=source.tags.channel_mask), tmp_path / f"out.{suffix}", bits=12)
    assert tone_order(soundfile.read(tmp_path / f"out.{suffix}")[0], 16000) == VORBIS[channels]
    assert not any("mask" in warning for warning in warnings)


def test_a_layout_that_ogg_lacks_is_named(tmp_path):
    assert "channel mask" in through(wav_of(tones(4, 16000, 0.1), mask=0xF), tmp_path / "out.ogg")[-1]


@needs_program("ffmpeg", "flac")
def test_the_speaker_layout_of_flac_is_kept_both_ways(tmp_path):
    data = ffmpeg("-i - -af channelmap=channel_layout=3.1 -f flac -", wav_of(tones(4, 16000, 0.3)))
    assert through(data, tmp_path / "out.wav") == ()
    assert struct.unpack_from("<I", format_chunk(tmp_path / "out.wav"), 20) == (0xF,)
    through(data, tmp_path / "out.flac")
    subprocess.run(["flac", "-sd", tmp_path / "out.flac", "-o", tmp_path / "back.wav"], check=True)
    assert struct.unpack_from("<I", format_chunk(tmp_path / "back.wav"), 20) == (0xF,)


def test_flac_without_a_mask_has_the_layout_of_its_specification():
    masks = [read_audio(written("FLAC", samples=tones(n, 8000, 0.1)))[1].tags.channel_mask for n in (2, 3, 4, 8)]
    assert masks == [None, 0x7, 0x33, 0x63F]


@pytest.mark.parametrize("options", [{"lossless": True}, {"bits": 7}])
def test_the_ambisonic_subformat_is_kept(options, tmp_path):
    data = wav_of(tones(4, 16000, 0.1), mask=0)
    data = data[:48] + AMBISONIC + data[60:]
    through(data, tmp_path / "out.wav", **options)
    assert format_chunk(tmp_path / "out.wav") == data[20:60]
    assert "ambisonic" in through(data, tmp_path / "out.flac", **options)[0]


@pytest.mark.parametrize("layout", [{"bits": 12}, {"valid_bits": 12, "mask": 4}])
def test_valid_bits_are_kept_while_the_samples_keep_to_them(layout, tmp_path):
    data = wav_of(X >> 4 << 4, **layout)
    through(data, tmp_path / "exact.wav")
    assert (tmp_path / "exact.wav").read_bytes() == data
    through(data, tmp_path / "lossy.wav", bits=7)
    assert read_audio(tmp_path / "lossy.wav")[1].tags.valid_bits is None


@needs_program("sox", "ffmpeg")
@pytest.mark.parametrize("suffix", ["wav", "rf64", "flac", "aiff", "w64", "caf", "au"])
def test_sox_and_ffmpeg_read_each_format_in_each_sample_format(suffix, tmp_path):
    audio, paths = X >> 8 << 8, [tmp_path / f"{subtype}.{suffix}" for subtype in SUBTYPES]
    for path in paths:
        streaming.decode_file(splinecodec.encode(audio, 16000, lossless=True, subtype=path.stem), path)
        kind = ["-t", "wav"] * (suffix == "rf64")
        pcm = subprocess.run(["sox", "-D", *kind, path, "-t", "s16", "-L", "-"], capture_output=True, check=True).stdout
        assert len(pcm) == audio.nbytes
        # sox 14.4 scales floats wrongly in these two formats, whoever wrote them.
        if not (suffix in ("w64", "caf") and path.stem in ("FLOAT", "DOUBLE")):
            assert np.array_equal(np.frombuffer(pcm, "<i2"), audio), path.name
    inputs = "".join(f"-i {path} " for path in paths)
    ffmpeg(inputs + "".join(f"-map {number} -f s16le {path}.raw " for number, path in enumerate(paths)))
    for path in paths:
        assert np.array_equal(np.fromfile(f"{path}.raw", "<i2"), audio), path.name


@needs_program("sox", "ffmpeg")
@pytest.mark.parametrize("suffix", ["ogg", "opus", "mp3"])
def test_other_programs_read_each_lossy_format(suffix, tmp_path):
    through(wav_of(X), path := tmp_path / f"out.{suffix}")
    outputs = [ffmpeg(f"-i {path} -ar 16000 -f s16le -")]
    if suffix == "ogg":  # sox is often built without the other two.
        outputs.append(subprocess.run(["sox", path, "-t", "s16", "-L", "-"], capture_output=True, check=True).stdout)
    for pcm in outputs:
        assert ratio_db(X, np.frombuffer(pcm, "<i2")[: len(X)]) > 8


@pytest.mark.parametrize("name", ["flac", "aiff", "caf", "au", "w64", "mp3"])
def test_a_pipe_gets_the_same_bytes_as_a_file(name):
    class Forward(io.BytesIO):
        def seekable(self):
            return False

    shape, outputs = Shape(16000, 1, 320, SUBTYPES["PCM_16"]), (io.BytesIO(), Forward())
    for file in outputs:
        with open_sink(file, output_format(file, format=name), shape, Tags(0x8), None, False) as sink:
            sink.write(X[:, None])
    assert outputs[0].getvalue() == outputs[1].getvalue()
    assert len(read_audio(outputs[1].getvalue())[0]) == len(X)


@pytest.mark.parametrize("mask", [None, 0xC])
def test_a_recording_without_samples_becomes_flac(mask, tmp_path):
    through(wav_of(np.zeros((0, 2)), mask=mask), tmp_path / "out.flac")
    samples, source = read_audio(tmp_path / "out.flac")
    assert (samples.shape, source.samplerate, source.tags.channel_mask, source.warnings) == ((0, 2), 16000, mask, [])


def test_a_full_disk_is_not_hidden_by_libsndfile():
    class Full(io.BytesIO):
        def write(self, data):
            if self.tell() > 2000:
                raise OSError(28, "No space left on device")
            return super().write(data)

    shape = Shape(16000, 1, 320, SUBTYPES["PCM_16"])
    with pytest.raises(OSError, match="No space"), open_sink(Full(), "FLAC", shape, Tags(), None, False) as sink:
        sink.write(np.tile(X, 9)[:, None])


@pytest.mark.parametrize("name", ["ULAW", "ALAW", "PCM_S8", "PCM_U8", "PCM_24"])
def test_headerless_codings_go_in_and_out_as_in_libsndfile(name):
    data, file = written("RAW", name, X), io.BytesIO()
    source = raw_source(Pipe(data), 8000, 1, raw_coding(name.lower()))
    samples = np.concatenate(list(source.blocks))
    layout = {"samplerate": 8000, "channels": 1, "subtype": name, "format": "RAW"}
    assert np.array_equal(samples[:, 0], soundfile.read(io.BytesIO(data), dtype=samples.dtype.name, **layout)[0])
    with open_sink(file, "RAW", Shape(8000, 1, 160, source.subtype), Tags(), None, False, None, CODINGS[name]) as sink:
        sink.write(samples)
    assert (file.getvalue().replace(b"\x7f", b"\xff"), sink.warnings) == (data.replace(b"\x7f", b"\xff"), [])


def test_another_headerless_coding_is_refused_by_name():
    with pytest.raises(OptionError, match="headerless GSM610"):
        raw_coding("GSM610")


def test_a_coding_that_rounds_the_samples_says_so_and_refuses_nan():
    shape = Shape(8000, 1, 160, SUBTYPES["FLOAT"])
    with open_sink(io.BytesIO(), "RAW", shape, Tags(), None, False, None, CODINGS["ULAW"]) as sink:
        sink.write((X / 32768).astype("f4")[:, None])
        with pytest.raises(DataError, match="NaN"):
            sink.write(np.full((1, 1), np.nan, "f4"))
    assert "rounded" in sink.warnings[0]
