import hashlib
import io
import zlib

import numpy as np
import pytest
from support import CLIP, split_stream

import splinecodec
from splinecodec import DataError, streaming
from splinecodec._format import Writer
from splinecodec.streaming._files import limits


class Full:
    """An output that must get nothing."""

    def write(self, data):
        pytest.fail("the output was written to")


class WidePipe(io.BytesIO):
    def seekable(self):
        return False


def silence(seconds, rate, channels=1, dtype="int16"):
    writer = Writer(split_stream(splinecodec.encode(np.zeros((0, channels), dtype), rate))[0])
    return b"".join(writer.page(rate, b"") for _ in range(seconds)) + writer.end(b"")


BOMB = silence(2000, 768_000, dtype="float64")  # 42 kB that stand for 12 GB, in fewer than 2³¹ samples
DECODERS = {
    "decode": lambda data: streaming.decode_file(data, Full()),
    "pipe": lambda data: streaming.decode_file(WidePipe(data), Full()),
    "cut": lambda data: streaming.decode_file(data[:-9], Full()),
    "part": lambda data: streaming.decode_file(data, Full(), start=1),
    "recover": lambda data: streaming.decode_file(data[:200] + data[-200:], Full(), recover=True),
    "restore": lambda data: streaming.decode_file(data, Full(), restore=True),
    "encode": lambda data: streaming.encode_file(data, Full()),
    "read": streaming.read,
    "read_many": lambda data: streaming.read_many([data]),
    "open": streaming.open,
    "as_wav": lambda data: streaming.as_wav(data),
}


@pytest.mark.parametrize("name", DECODERS)
def test_a_small_stream_that_would_fill_a_disk_is_refused_at_once(name):
    with pytest.raises(DataError, match="`max_samples`"):
        DECODERS[name](BOMB)


def test_verify_counts_it_as_a_problem():
    assert "`max_samples`" in streaming.verify(BOMB, progress=lambda *_: pytest.fail("decoded")).problems[-1]


def test_the_limit_that_the_refusal_names_lets_the_stream_through():
    with pytest.raises(DataError, match=f"`max_samples` to {2000 * 768_000} or more"):
        streaming.open(BOMB)
    assert streaming.open(BOMB, max_samples=2000 * 768_000).duration == 2000
    assert len(streaming.read(BOMB, start=-5)[0]) == 5


@pytest.mark.parametrize(("hours", "rate", "channels"), [(6, 48000, 2), (48, 16000, 1)])
def test_long_silences_of_real_formats_pass(hours, rate, channels):
    assert streaming.open(silence(3600 * hours, rate, channels)).duration == 3600 * hours


def test_encoding_from_a_stream_keeps_to_max_samples():
    assert streaming.encode_file(silence(2, 8000), io.BytesIO(), max_samples=16000).samples == 16000
    with pytest.raises(DataError, match="`max_samples`"):
        streaming.encode_file(silence(2, 8000), Full(), max_samples=15999)


def test_restoring_counts_what_an_original_holds_beside_its_samples():
    samples = streaming.encode_file(CLIP, stream := io.BytesIO(), lossless=True).samples
    streaming.decode_file(stream.getvalue(), restored := io.BytesIO(), restore=True, max_samples=samples)
    assert restored.getvalue() == CLIP.read_bytes()
    with pytest.raises(DataError, match="`max_samples`"):
        streaming.decode_file(stream.getvalue(), Full(), restore=True, max_samples=samples - 1)
    writer = Writer(split_stream(stream.getvalue())[0])
    zeros = b"\1" + zlib.compress(b"\0\x80\x80\x80\x02" + bytes(2**22), wbits=-15)
    data = writer.metadata(b"orig", zeros) + writer.metadata(b"orig", b"\0\4\2\1\0\7\x14" + bytes(16) + b".wav")
    with pytest.raises(DataError, match="`max_samples`"):
        streaming.decode_file(data + writer.end(hashlib.sha256().digest()), Full(), restore=True, max_samples=samples)


def test_by_default_an_original_may_not_expand_without_end(monkeypatch):
    writer = Writer(split_stream(splinecodec.encode(np.zeros(0, np.int16), 8000, lossless=True))[0])
    zeros = writer.metadata(b"orig", b"\1" + zlib.compress(b"\0\x80\x80\x80\x02" + bytes(2**22), wbits=-15))
    monkeypatch.setattr(limits, "FREE_BYTES", 2**20)
    monkeypatch.setattr(limits, "MAX_EXPANSION", 100)
    with pytest.raises(DataError, match="could fill a disk"):
        streaming.decode_file(zeros + writer.end(hashlib.sha256().digest()), Full(), restore=True)
