"""A lossless stream gives its original back byte for byte, at a small cost, or says why it cannot."""

import gzip
import hashlib
import io
import struct
import subprocess
import tracemalloc
import zlib
from pathlib import Path

import frozen
import numpy as np
import pytest
import soundfile
from hypothesis import given
from hypothesis import strategies as st
from support import SHARED, needs_program, needs_shared, speech, split_stream
from wavs import UNKNOWN, Pipe, chunk, chunks_of, fmt, riff, wav_of, written

import splinecodec
from splinecodec import DataError, streaming
from splinecodec._format import METADATA, Framing
from splinecodec.streaming._audio import Piece, PieceWriter, Tags, open_source
from splinecodec.streaming._restore import Incomplete, difference, is_restorable, restore, restored_name
from splinecodec.streaming._restore.trailer import FileHash

X = speech()[0][20000:22001]
PCM, WIDE = X.astype("<i2").tobytes(), X.astype("<i4")
DATA = chunk(b"data", PCM)
LIST = chunk(b"LIST", b"INFO" + chunk(b"INAM", b"Dawn\0"))
NOISE = np.random.default_rng(0).bytes(200_001)
ID3 = b"ID3\3\0\0\0\0\1\2" + NOISE[:130]
EVERY_BYTE = bytes(range(256)) * 3 + b"\x7f\xff\xff\x7f\x7f"
ODD_FLOATS = struct.pack("<6I", 0x80000000, 1, 0x7F800000, 0x7FC00001, 0xFFA00002, 0x3F000001)


def aiff_with(note):
    return chunk(b"FORM", b"AIFF" + chunk(b"ANNO", note, order=">") + written("AIFF", "PCM_16", X)[12:], order=">")


# Each file, the bytes of its audio, and the bits that its samples do not determine.
FORMS = {
    "plain": (riff(fmt(), DATA), len(PCM), 0),
    "empty": (riff(fmt(), LIST, chunk(b"data", b""), LIST), 0, 0),
    "extensible, with tags": (riff(fmt(valid_bits=15, mask=4), LIST, DATA, LIST), len(PCM), 0),
    "many chunks": (
        riff(*[chunk(b"c%03d" % n, NOISE[n : 2 * n]) for n in range(9)], fmt(), DATA, LIST * 9),
        len(PCM),
        0,
    ),
    "a picture": (riff(fmt(mask=4), LIST, chunk(b"id3 ", NOISE), DATA, chunk(b"JUNK", NOISE[::-1])), len(PCM), 0),
    "a picture before the header of surround sound": (
        riff(chunk(b"id3 ", NOISE), fmt(channels=3, valid_bits=15, mask=7), DATA, chunk(b"abcd", NOISE[::-1])),
        len(PCM),
        0,
    ),
    "junk behind": (riff(fmt(), LIST, DATA) + NOISE, len(PCM), 0),
    "pads that are not zero": (riff(fmt(), chunk(b"note", b"oddX", 3), DATA, b"Y", LIST), len(PCM), 0),
    "tags around it": (ID3 + bytes(9) + riff(fmt(), DATA) + ID3 + b"TAG" + NOISE[:125], len(PCM), 0),
    "an odd name, and a cut chunk": (riff(fmt(), DATA, chunk(b"\1\2\3\4", b"abc"), LIST)[:-3], len(PCM), 0),
    "cut within a sample": (riff(fmt(channels=3), DATA)[:1049], 1002, 0),
    "never closed": (riff(fmt(), chunk(b"data", PCM, 100), size=136), len(PCM), 0),
    "from a pipe": (riff(fmt(), chunk(b"data", PCM, UNKNOWN), LIST, size=UNKNOWN), len(PCM), 0),
    "fmt last": (riff(DATA, fmt()), len(PCM), 0),
    "µ-law with both zeros": (riff(fmt(7, width=1), chunk(b"data", EVERY_BYTE)), len(EVERY_BYTE), 11),
    "A-law": (riff(fmt(6, width=1), chunk(b"data", EVERY_BYTE)), len(EVERY_BYTE), 0),
    "24 high in 32": (riff(fmt(width=4, valid_bits=24, mask=4), LIST, chunk(b"data", (WIDE << 16).tobytes())), 8004, 0),
    "24 low in 32, under zeros or the sign": (
        riff(
            fmt(width=4, bits=24),
            chunk(b"data", ((WIDE << 8 | 1) & np.where(WIDE % 3, -1, 0xFFFFFF)).astype("<i4").tobytes()),
        ),
        8004,
        np.sum(X < 0),
    ),
    "RIFX": (written("WAV", "PCM_24", X, endian="BIG", title="Dawn"), 6003, 0),
    "RF64": (written("RF64", "FLOAT", X / 32768, title="Dawn"), 8004, 0),
    "Wave64": (written("W64", "PCM_U8", X), 2001, 0),
    "AIFF with tags": (written("AIFF", "PCM_S8", X, title="Dawn", artist="A wren"), 2001, 0),
    "AIFF with a note that is not UTF-8": (aiff_with(bytes(0xA0 | byte for byte in NOISE[:3000])), len(PCM), 0),
    "AIFF with a note that is no text": (aiff_with(NOISE[:3000].replace(b"\0", b"0")), len(PCM), 0),
    "AIFF of doubles": (written("AIFF", "DOUBLE", X / 32768), 16008, 0),
    "AIFF of µ-law": (written("AIFF", "ULAW", X), 2001, 2001),
    "CAF": (written("CAF", "PCM_16", X, title="Dawn"), len(PCM), 0),
    "SPHERE": (written("NIST", "PCM_16", X), len(PCM), 0),
    "floats of every kind": (riff(fmt(3, width=4), chunk(b"data", ODD_FLOATS)), 24, 0),
    "such floats in AIFF": (written("AIFF", "FLOAT", np.zeros(6))[:-24] + ODD_FLOATS[::-1], 24, 0),
}


def encoded(source, **options):
    report = streaming.encode_file(source, stream := io.BytesIO(), **{"lossless": True, "effort": "fast", **options})
    return stream.getvalue(), report.warnings


def opened(stream):
    """The arguments of `restore`, and the stream's tags."""
    (header, records), tags = split_stream(stream), Tags()
    payloads = [bytes(record.payload) for record, _ in records if record.kind == METADATA]
    for payload in payloads:
        tags.take_record(payload, after_audio=False)
    samples = splinecodec.decode(stream, header.shape.subtype.dtype, always_2d=True)[0]
    return (header, payloads, [samples[start : start + 777] for start in range(0, len(samples), 777)]), tags


def restored(stream):
    warnings = restore(*opened(stream)[0], file := io.BytesIO())
    return file.getvalue(), warnings


def with_record(stream, change):
    """The stream with each of its records of the original changed, and sound checksums."""
    header, records = split_stream(stream)
    framing, data = Framing(header), header.packed
    for record, _ in records[:-1]:
        payload = bytes(record.payload)
        is_ours = record.kind == METADATA and payload.startswith(b"orig")
        data += framing.pack(record.kind, record.position, record.samples, change(payload) if is_ours else payload)
    end = records[-1][0]
    return data + framing.pack(end.kind, end.position, 0, struct.pack("<Q", len(data) + end.size) + end.pcm_hash)


def cost(data, stream):
    """The bytes by which the stream exceeds that of the bare samples."""
    with open_source(data) as source:
        samples = np.concatenate([np.empty((0, source.channels), source.subtype.dtype), *source.blocks])
    options = {"lossless": True, "effort": "fast", "subtype": source.subtype.name}
    return len(stream) - len(splinecodec.encode(samples, source.samplerate, **options))


@pytest.mark.parametrize("form", FORMS)
def test_each_form_comes_back_byte_for_byte_within_about_100_bytes(form):
    data, audio_bytes, free_bits = FORMS[form]
    stream = encoded(data)[0]
    assert restored(stream) == (data, [])
    assert cost(data, stream) <= len(data) - audio_bytes + free_bits / 8 + 100 + len(data) / 4000
    assert restored(encoded(Pipe(data))[0])[0] == data
    assert difference(*opened(stream)[0], data) is None


@needs_shared
def test_each_uncompressed_file_of_the_collection_comes_back_within_100_bytes():
    count = 0
    for path in sorted((SHARED / "wav-forms").iterdir()):
        try:
            stream = encoded(path)[0]
        except DataError:
            continue
        (header, _, blocks), tags = opened(stream)
        if is_restorable(header, tags) and tags.is_uncompressed:
            count, data, size = count + 1, path.read_bytes(), sum(block.size for block in blocks)
            assert restored(stream)[0] == data, path.name
            assert restored_name(path.stem + ".splc", tags) == path.name
            width, bits = (1, size) if "law" in path.name else (header.shape.subtype.width, 0)
            assert cost(data, stream) <= len(data) - size * width + bits / 8 + 100, path.name
    assert count >= 44


@given(st.sampled_from(["plain", "many chunks", "Wave64", "AIFF with tags", "RF64"]), st.data())
def test_however_a_header_is_mangled_the_file_is_refused_or_comes_back(form, draws):
    data = bytearray(FORMS[form][0])
    for _ in range(draws.draw(st.integers(1, 3))):
        at = draws.draw(st.integers(-40, 120))
        data[at : at + draws.draw(st.integers(0, 4))] = draws.draw(st.binary(max_size=4))
    try:
        stream = encoded(bytes(data))[0]
    except splinecodec.Error:
        return
    (header, *_), tags = opened(stream)
    assert not is_restorable(header, tags) or restored(stream)[0] == data


def test_a_plain_decode_gets_the_tags_from_the_same_records():
    data = riff(fmt(mask=4), LIST, chunk(b"note", b"odd"), DATA, chunk(b"guan", b"bat"))
    stream = encoded(data)[0]
    streaming.decode_file(stream, file := io.BytesIO())
    assert chunks_of(file.getvalue()) == chunks_of(data)
    assert streaming.info(stream).chunks == ("LIST", "note", "guan")


def test_memory_does_not_grow_with_the_bytes_that_are_not_audio(tmp_path):
    source, size = tmp_path / "a.wav", 80 * 2**20
    with source.open("wb") as file:
        file.write(riff(fmt(), DATA, chunk(b"JUNK", b"", size), size=44 + len(PCM) + size))
        file.truncate(file.tell() + size)
    tracemalloc.start()
    stream = encoded(source)[0]
    found = difference(*opened(stream)[0], source)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert found is None
    assert peak < size
    assert len(stream) < size / 500


def test_another_subtype_restores_unless_it_loses_the_sign_of_a_zero():
    assert restored(encoded(FORMS["plain"][0], subtype="FLOAT")[0])[0] == FORMS["plain"][0]
    stream, warnings = encoded(riff(fmt(3, width=4), chunk(b"data", ODD_FLOATS[:4])), subtype="PCM_16")
    assert "will not rebuild" in warnings[0]
    with pytest.raises(DataError, match="cannot be restored"):
        restored(stream)


@pytest.mark.parametrize(
    ("stream", "reason"),
    [
        (lambda: encoded(wav_of(X), lossless=False)[0], "it is lossy"),
        (lambda: splinecodec.encode(X, 16000, lossless=True), "from an array"),
        (lambda: encoded(written("WAV", "IMA_ADPCM", X))[0], "ADPCM"),
    ],
)
def test_where_nothing_can_be_restored_it_says_why(stream, reason):
    (header, *_), tags = opened(stream())
    assert not is_restorable(header, tags)
    with pytest.raises(DataError, match=reason):
        restored(stream())


def test_a_changed_record_or_other_audio_fails_the_hash():
    stream, other = encoded(wav_of(X))[0], encoded(wav_of(X[::-1]))[0]
    for changed in (
        with_record(stream, lambda record: record.replace(b"WAVE", b"WOVE")),
        with_record(other, lambda _: opened(stream)[0][1][0]),
    ):
        with pytest.raises(DataError, match="does not match the hash"):
            restored(changed)


@pytest.mark.parametrize(
    "data",
    [b"", b"\0\0\x80", b"\0\0\x05abc", b"\1junk", b"\2", b"\1" + zlib.compress(bytes(2**25), 1)[2:]],
    ids=range(6),
)
def test_an_invalid_record_is_refused_and_leaves_the_audio_alone(data):
    stream = with_record(encoded(wav_of(X))[0], lambda _: b"orig" + data)
    with pytest.raises(DataError, match="invalid"):
        restored(stream)
    assert streaming.info(stream).samples == len(X)


@pytest.mark.parametrize(
    ("name", "stream_name"),
    [
        ("a.WAV", "a.splc"),
        ("a.wav", "a.wav.splc"),
        ("a.wav.wav", "a.wav.splc"),
        ("a.b.aiff", "a.b.splc"),
        ("take one", "take one.splc"),
        ("a.音声", "a.splc"),
        (".wav", ".wav.splc"),
    ],
)
def test_the_original_has_its_own_suffix(name, stream_name, tmp_path):
    (tmp_path / name).write_bytes(wav_of(X))
    assert restored_name(stream_name, opened(encoded(tmp_path / name)[0])[1]) == name


def test_a_pipe_or_a_packed_file_has_the_suffix_of_its_format(tmp_path):
    (tmp_path / "a.wav.gz").write_bytes(gzip.compress(wav_of(X)))
    with gzip.open(tmp_path / "a.wav.gz") as file:
        assert restored_name("a.splc", opened(encoded(file)[0])[1]) == "a.wav"
    assert restored_name("a.splc", opened(encoded(Pipe(FORMS["Wave64"][0]))[0])[1]) == "a.w64"


@pytest.mark.parametrize(
    "suffix", [b"/../x", b"./x", b".a\\b", b".a:b", b"..", b".a\0", b".\x1b[m", b".a ", b"x", b".\xff"]
)
def test_no_suffix_in_a_stream_leads_elsewhere(suffix):
    def replace(record):
        return record[:-22] + bytes([7, 16 + len(suffix)]) + record[-20:-4] + suffix

    stream = with_record(encoded(wav_of(X))[0], replace)
    with pytest.raises(DataError, match="no safe end"):
        restored(stream)
    with pytest.raises(DataError, match="invalid"):
        restored_name("a.splc", opened(stream)[1])


def test_a_file_that_differs_is_told_how():
    data = wav_of(X)
    arguments = opened(encoded(data)[0])[0]
    assert "at byte 99" in difference(*arguments, data[:99] + bytes([data[99] ^ 1]) + data[100:])
    assert "at byte 500" in difference(*arguments, data[:500])
    assert "longer" in difference(*arguments, data + b"\0")


def comments_of(flac):
    start = flac.index(b"reference libFLAC") - 4
    return flac[start : start + int.from_bytes(flac[start - 3 : start], "big")]


@pytest.mark.parametrize("subtype", ["PCM_S8", "PCM_16", "PCM_24"])
def test_flac_comes_back_with_its_samples_and_comments(subtype):
    data = written("FLAC", subtype, np.column_stack([X, -X]), title="Dawn", license="CC0")
    stream = encoded(data)[0]
    flac, (warning,) = restored(stream)
    assert "its bytes may differ" in warning
    assert flac[18:42] == data[18:42]  # rate, channels, depth, length and MD5
    assert comments_of(flac) == comments_of(data)
    assert np.array_equal(soundfile.read(io.BytesIO(flac))[0], soundfile.read(io.BytesIO(data))[0])
    arguments = opened(stream)[0]
    assert [difference(*arguments, same) for same in (data, flac)] == [None, None]
    assert "comments" in difference(*arguments, data.replace(b"Dawn", b"Dusk"))
    assert "samples" in difference(
        *arguments, written("FLAC", subtype, np.column_stack([X, X]), title="Dawn", license="CC0")
    )


@needs_program("flac")
@pytest.mark.parametrize(
    ("bits", "rate", "count"), [(12, 8000, 600_000), (20, 8000, 5000), (32, 8000, 99), (16, 70001, 99)]
)
def test_flac_that_libsndfile_cannot_write_comes_back_at_its_own_depth(bits, rate, count):
    wide, width = np.resize(WIDE << 16 | WIDE & 0xFF00, count) >> 32 - bits << 32 - bits, (bits + 7) // 8
    pcm = wide.view("u1").reshape(-1, 4)[:, 4 - width :].tobytes()
    wav = riff(fmt(rate=rate, width=width, valid_bits=bits, mask=4), chunk(b"data", pcm))
    data = subprocess.run(
        ["flac", "--lax", "-T", "BIRD=wren", "-sc", "-"], input=wav, capture_output=True, check=True
    ).stdout
    flac = restored(encoded(data)[0])[0]
    assert (flac[18:26], comments_of(flac)) == (data[18:26], comments_of(data))
    back = subprocess.run(["flac", "-sdc", "-"], input=flac, capture_output=True, check=True).stdout
    assert back[back.index(b"data") + 8 :][: len(pcm)] == pcm


def test_flac_whose_last_checksum_ends_in_a_zero_is_whole():
    data = next(flac for count in range(1, 2001) if not (flac := written("FLAC", "PCM_16", X[:count]))[-1])
    assert difference(*opened(encoded(data)[0])[0], data) is None


def test_flac_without_comments_gains_none():
    whole = written("FLAC", "PCM_16", X)
    stream = encoded(b"fLaC\x80" + whole[5:42] + whole[whole.index(b"\xff\xf8", 42) :])[0]
    assert difference(*opened(stream)[0], restored(stream)[0]) is None


def test_flac_without_samples_comes_back():
    whole = written("FLAC", "PCM_16", X, title="Dawn")
    data = whole[:22] + bytes(20) + whole[42 : whole.index(b"\xff\xf8", 42)]
    flac = restored(encoded(data)[0])[0]
    assert (flac[18:26], comments_of(flac)) == (data[18:26], comments_of(data))


@pytest.mark.parametrize(
    ("name", "sha256"),  # of the originals in tools/vectors/restore.py
    [
        ("plain", "159bb7fbb7d5777a1b4eb239e4eda431"),
        ("mu-law", "a7322c55fd7108c9d285cccf941f98a9"),
        ("low-24", "44f478d62a59b655f0c5b36363746b1b"),
        ("aiff", "68bf2d60bc7b5df89d180f35bdced7e9"),
    ],
)
def test_the_frozen_vectors_give_their_originals_back(name, sha256):
    streaming.decode_file(frozen.FOLDER / f"restore-{name}.splc", file := io.BytesIO(), restore=True)
    assert hashlib.sha256(file.getvalue()).hexdigest().startswith(sha256)


def test_the_frozen_vector_of_flac_gives_its_samples_and_comments_back():
    streaming.decode_file(frozen.FOLDER / "restore-flac.splc", file := io.BytesIO(), restore=True)
    with soundfile.SoundFile(io.BytesIO(file.getvalue())) as flac:
        assert (flac.format, flac.title, flac.license) == ("FLAC", "Dawn", "CC0")
        assert np.array_equal(flac.read(dtype="int16"), X[:401])


FLAC = written("FLAC", "PCM_16", np.tile(X, 25), title="Dawn")
FIRST_FRAME, LATER_FRAME = (FLAC.index(b"\xff\xf8\xc5\x08" + number) for number in (b"\0", b"\5"))


def with_block(kind, data):
    return FLAC[:42] + bytes([kind]) + len(data).to_bytes(3, "big") + data + FLAC[42:]


@pytest.mark.parametrize(
    ("data", "omitted"),
    [
        (ID3 + FLAC, "around it"),
        (bytes(9) + FLAC, "around it"),
        (FLAC + b"TAG".ljust(128), "around it"),
        (FLAC + b"a note", "after its frames"),
        (FLAC + bytes(1), "after its frames"),
        (FLAC + bytes(300_000), "after its frames"),
        (FLAC[:FIRST_FRAME] + b"a note" + FLAC[FIRST_FRAME:], "between"),
        (FLAC[:LATER_FRAME] + b"a note" + FLAC[LATER_FRAME:], "between"),
        (FLAC * 2, "joined"),
        (FLAC[:LATER_FRAME], "the length"),
        (with_block(1, b"a note"), "padding"),
        (with_block(0, FLAC[8:42]), "invalid block"),
        (with_block(1, bytes(99)), None),
        (with_block(2, b"wrenany data"), None),
    ],
    ids=lambda value: len(value) if isinstance(value, bytes) else value,
)
def test_whatever_a_stream_lacks_of_a_flac_file_is_named(data, omitted):
    found = difference(*opened(encoded(data)[0])[0], data)
    assert found is None if omitted is None else isinstance(found, Incomplete) and omitted in found


PICTURE = hashlib.shake_128(b"a picture").digest(1500)
RAMP = chunk(b"data", bytes(range(240)))
STORED = {
    "chunks": riff(fmt(valid_bits=15, mask=4), LIST, chunk(b"note", b"odd"), RAMP, chunk(b"guan", b"bat")),
    "picture": riff(chunk(b"id3 ", PICTURE), fmt(channels=3, mask=7), RAMP, chunk(b"abcd", PICTURE[::-1])),
    "tagged": b"ID3\3\0\0\0\0\1\2" + PICTURE[:130] + riff(fmt(7, width=1), RAMP) + b"TAG" + PICTURE[:125],
}


@pytest.mark.parametrize("name", STORED)
def test_streams_that_users_have_stored_give_their_originals_back(name):
    """An earlier encoder wrote them, with pieces and records that today's does not."""
    original, path = STORED[name], Path(__file__).with_name("stored") / f"{name}.splc"
    streaming.decode_file(path, file := io.BytesIO(), restore=True)
    assert file.getvalue() == original
    assert streaming.verify(path, against=original).ok


@pytest.mark.parametrize(
    ("pieces", "channels"),
    [([b"\0\x10"], 9), ([b"\0\x21"], 1), ([b"\0\x10", b"\x7fblock"], 1), ([b"\4text"], 1)],
    ids=["channels", "depth", "type of block", "no depth"],
)
def test_a_record_that_no_flac_file_could_have_is_refused(pieces, channels):
    file_hash, writer = FileHash(), PieceWriter()
    for piece in pieces:
        writer.add(Piece.FLAC, file_hash.add_piece(Piece.FLAC, piece))
    writer.add(Piece.TRAILER, file_hash.digest() + b".flac")
    header = split_stream(splinecodec.encode(np.zeros((0, channels), np.int16), 8000, lossless=True))[0]
    with pytest.raises(DataError, match="record of the original file is invalid"):
        restore(header, [name + data for name, data in writer.take()], [], io.BytesIO())


def test_a_record_without_the_bits_that_its_samples_need_is_refused():
    writer = PieceWriter()
    writer.add(Piece.AUDIO, bytes([7, 0]))  # µ-law, whose zero has two forms
    writer.add(Piece.TRAILER, bytes(16) + b".wav")
    header = split_stream(splinecodec.encode(X, 8000, lossless=True))[0]
    with pytest.raises(DataError, match="record of the original file is invalid"):
        restore(header, [name + data for name, data in writer.take()], [np.zeros((9, 1), np.int16)], io.BytesIO())
