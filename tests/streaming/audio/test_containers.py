"""AIFF, CAF, AU, Wave64 and NIST SPHERE are read whole, whatever their sizes say."""

import io
import struct
import subprocess

import numpy as np
import pytest
import soundfile
from support import needs_program, speech
from wavs import chunk, read_audio, tones, wav_of, written

from splinecodec import DataError
from splinecodec.streaming._audio.pcm import audio_bytes as audio_module

X = speech()[0][20000:28001]
FORMATS = ["AIFF", "CAF", "AU", "W64", "NIST"]
CODINGS = ["PCM_S8", "PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE", "ULAW", "ALAW"]
EVERY_FORM = [
    (name, coding, order)
    for name in FORMATS
    for coding in CODINGS
    for order in ("BIG", "LITTLE")
    if soundfile.check_format(name, coding, order)
]


def with_size(data, name, audio_bytes):
    """The file with a header that covers this much audio; all that is there, for None."""
    data = bytearray(data)
    if name == "AIFF":
        struct.pack_into(">I", data, data.index(b"SSND") + 4, 2**32 - 1 if audio_bytes is None else audio_bytes + 8)
        struct.pack_into(">I", data, data.index(b"COMM") + 10, (audio_bytes or 0) // 2)
    elif name == "CAF":
        struct.pack_into(">q", data, data.index(b"data") + 4, -1 if audio_bytes is None else audio_bytes + 4)
    elif name == "AU":
        struct.pack_into(">i", data, 8, -1 if audio_bytes is None else audio_bytes)
    elif name == "W64":
        struct.pack_into("<q", data, data.index(b"data") + 16, 2**63 - 1 if audio_bytes is None else audio_bytes + 24)
    else:
        data = data.replace(b"sample_count -i 8001", b"sample_count -i %4d" % ((audio_bytes or 0) // 2))
    return bytes(data)


@pytest.mark.parametrize(("name", "coding", "order"), EVERY_FORM)
def test_each_uncompressed_form_reads_as_in_libsndfile(name, coding, order):
    data = written(name, coding, np.column_stack([X, -X]) / 32768, endian=order)
    samples, source = read_audio(data)
    assert np.array_equal(samples, soundfile.read(io.BytesIO(data))[0])
    assert (source.samplerate, source.warnings) == (16000, [])


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("audio_bytes", [None, 0, 2048])
def test_a_file_that_was_piped_or_never_closed_is_read_to_its_end(offer, name, audio_bytes):
    samples, source = read_audio(offer(with_size(written(name, "PCM_16", X), name, audio_bytes)))
    assert np.array_equal(samples[:, 0] * 32768, X)
    is_wrong = audio_bytes is not None and (name, audio_bytes) != ("NIST", 0)
    assert ["never closed" in warning for warning in source.warnings] == [True] * is_wrong


@pytest.mark.parametrize(("name", "coding"), [("AIFF", "IMA_ADPCM"), ("AIFF", "GSM610"), ("AU", "G721_32")])
def test_compressed_audio_that_was_never_closed_is_read_to_its_end(name, coding):
    data = written(name, coding, X)
    samples, source = read_audio(with_size(data, name, 0))
    assert 8001 <= len(samples) <= 8001 + 320
    assert np.array_equal(samples[:8001, 0], soundfile.read(io.BytesIO(data), 8001)[0])
    assert "never closed" in source.warnings[0]


@pytest.mark.parametrize(
    ("name", "coding", "most_lost"),
    [("AIFF", "IMA_ADPCM", 256), ("AU", "G721_32", 202), ("AU", "G723_24", 278), ("WAV", "G721_32", 202)],
)
def test_a_cut_within_a_block_makes_no_samples_up(name, coding, most_lost):
    data = written(name, coding, X)
    whole, cut = read_audio(data)[0], read_audio(data[:-101])[0]
    assert 0 < len(whole) - len(cut) <= most_lost
    assert np.array_equal(cut, whole[: len(cut)])


@pytest.mark.parametrize("name", FORMATS)
def test_a_cut_file_says_where_it_ends(offer, name):
    data = written(name, "PCM_16", X[:8000])
    samples, source = read_audio(offer(data[:-6400]))
    assert np.array_equal(samples[:, 0] * 32768, X[:4800])
    assert "promises 0.50 s (16000 bytes) of audio, and 0.30 s" in source.warnings[0]


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("piped", [False, True])
def test_joined_files_are_refused_with_the_place(offer, name, piped):
    data = written(name, "PCM_16", X)
    if piped:
        data = with_size(data, name, None)
    with pytest.raises(DataError, match=f"byte {len(data)}, as when files are joined"):
        read_audio(offer(data * 2))


@pytest.mark.parametrize("name", FORMATS)
def test_a_tag_after_the_audio_is_no_audio(offer, name):
    samples, source = read_audio(offer(written(name, "PCM_16", X) + b"TAGa title".ljust(128, b"x")))
    assert np.array_equal(samples[:, 0] * 32768, X)
    assert "dropped" in source.warnings[0]


def test_the_chunks_of_aiff_may_stand_in_any_order_and_its_samples_at_an_offset(offer):
    common = chunk(b"COMM", struct.pack(">HIHHQ", 1, len(X), 16, 16383 + 13, 16000 << 50), order=">")
    sound = chunk(b"SSND", struct.pack(">II", 6, 0) + b"offset" + X.astype(">i2").tobytes(), order=">")
    title = chunk(b"NAME", b"Dawn!", order=">")
    samples, source = read_audio(offer(chunk(b"FORM", b"AIFF" + sound + title + common, order=">")))
    assert np.array_equal(samples[:, 0] * 32768, X)
    assert (source.samplerate, source.warnings) == (16000, [])
    assert source.tags.after == [(b"LIST", b"INFO" + chunk(b"INAM", b"Dawn!\0"))]


@pytest.mark.parametrize("name", ["AIFF", "CAF"])
def test_titles_become_a_list_chunk(name):
    source = read_audio(written(name, "PCM_16", X, title="Dawn"))[1]
    assert (source.tags.before, source.warnings) == ([(b"LIST", b"INFO" + chunk(b"INAM", b"Dawn\0"))], [])


def test_silence_past_the_size_at_which_sizes_wrap_is_no_padding(offer, monkeypatch):
    monkeypatch.setattr(audio_module, "SIZES_WRAP_AT", 2**16)  # for 4 GB
    samples, source = read_audio(offer(written("AIFF", "PCM_16", X) + bytes(2**16)))
    assert (len(samples), source.warnings) == (len(X) + 2**15, [])


def test_aiff_is_read_past_the_size_at_which_its_sizes_wrap(offer, monkeypatch):
    monkeypatch.setattr(audio_module, "SIZES_WRAP_AT", 2**16)  # for 4 GB
    more = np.resize(X, 2**16)
    samples, source = read_audio(
        offer(written("AIFF", "PCM_16", X) + more.astype(">i2").tobytes() + chunk(b"NAME", b"Dawn", order=">"))
    )
    assert np.array_equal(samples[:, 0] * 32768, np.append(X, more))
    assert (source.tags.names, source.warnings) == (("LIST",), [])


def test_a_layout_of_caf_is_kept_where_wav_can_state_it():
    def with_layout(tag, mask=0):
        data = written("CAF", "PCM_16", tones(6, 8000))
        at = data.index(b"free")
        return read_audio(data[:at] + b"chan" + struct.pack(">qIII", 12, tag, mask, 0) + data[at:])[1]

    assert with_layout(121 << 16 | 6).tags.channel_mask == 0x3F  # MPEG 5.1 A: L R C LFE Ls Rs
    assert with_layout(1 << 16, 0x707).tags.channel_mask == 0x707
    film_order = with_layout(123 << 16 | 6)  # MPEG 5.1 C: L C R Ls Rs LFE
    assert film_order.tags.channel_mask is None
    assert "speaker layout" in film_order.warnings[0]


@needs_program("sox")
@pytest.mark.parametrize("kind", ["aiff", "au", "caf", "w64", "sph"])
def test_what_sox_writes_to_a_pipe_is_read_whole(kind):
    command = ["sox", "--ignore-length", "-t", "wav", "-", "-t", kind, "-"]
    data = subprocess.run(command, input=wav_of(X), capture_output=True, check=True).stdout
    assert np.array_equal(read_audio(data)[0][:, 0] * 32768, X)


@pytest.mark.parametrize("coding", ["ULAW", "PCM_S8", "PCM_16"])
@pytest.mark.parametrize("filler", [b"z" * 10, b"\xff" * 700, b"\xde\xad\xbe\xef" * 99], ids=len)
def test_filler_after_a_complete_aiff_is_no_audio(offer, coding, filler):
    data = written("AIFF", coding, X[:8000])
    assert np.array_equal(read_audio(offer(data + filler))[0], read_audio(data)[0])


@pytest.mark.parametrize("sound", [b"", chunk(b"SSND", b"", order=">"), chunk(b"SSND", bytes(8), order=">")], ids=len)
def test_an_aiff_of_no_frames_is_whole(offer, sound):
    common = chunk(b"COMM", struct.pack(">HIHHQ", 1, 0, 16, 16383 + 13, 16000 << 50), order=">")
    samples, source = read_audio(offer(chunk(b"FORM", b"AIFF" + common + sound, order=">")))
    assert (len(samples), source.warnings) == (0, [])


def test_apple_lossless_in_caf_is_read_whatever_follows_it():
    samples = read_audio(written("CAF", "ALAC_16", X) + b"\x91\x02" * 99)[0]
    assert np.array_equal(samples[:, 0] * 32768, X)
