import io

import numpy as np
import pytest
import soundfile

import splinecodec
from splinecodec import DataError, Decoder, Encoder, OptionError, PacketDecoder, PacketEncoder
from splinecodec._samples import BYTE_CODINGS

EVERY_BYTE = bytes(range(256)) * 5
each_coding = pytest.mark.parametrize("coding", BYTE_CODINGS)


def by_libsndfile(data, coding):
    return soundfile.read(io.BytesIO(data), dtype="int16", samplerate=8000, channels=1, subtype=coding, format="RAW")[0]


@each_coding
def test_the_encoder_classes_read_bytes_in_their_coding(coding):
    encoder, sender = (
        Encoder(8000, coding=coding, lossless=True),
        PacketEncoder(8000, coding=coding.lower(), lossless=True),
    )
    stream = encoder.encode(EVERY_BYTE[:333]) + encoder.encode(EVERY_BYTE[333:]) + encoder.finish()
    receiver, expected = PacketDecoder(sender.header, "int16"), by_libsndfile(EVERY_BYTE, coding)
    assert np.array_equal(splinecodec.decode(stream, "int16")[0], expected)
    assert np.array_equal(np.concatenate(list(map(receiver.decode, sender.feed(EVERY_BYTE)))), expected)
    assert np.array_equal(receiver.decode(sender.encode(EVERY_BYTE[:160])), expected[:160])


@pytest.mark.parametrize("coding", ["ULAW", "ALAW"])
def test_every_16_bit_value_is_written_as_libsndfile_writes_it(coding):
    samples = np.arange(-32768, 32768).astype(np.int16)
    soundfile.write(file := io.BytesIO(), samples, 8000, coding, format="RAW")
    assert BYTE_CODINGS[coding].to_bytes(samples) == file.getvalue()


@pytest.mark.parametrize("subtype", ["ULAW", "alaw", "PCM_S8", "GSM610"])
@pytest.mark.parametrize("take", [lambda **o: Encoder(8000, **o).encode, lambda **o: PacketEncoder(8000, **o).feed])
def test_bytes_under_a_subtype_that_is_a_coding_are_never_read_as_pcm(subtype, take):
    feed, plain = take(subtype=subtype), take(subtype="PCM_U8" if subtype == "PCM_S8" else "PCM_16")
    with pytest.raises(DataError, match="coding"):
        feed(EVERY_BYTE)
    samples = np.arange(9000, dtype="int16")
    assert feed(samples) == plain(samples)
    assert take(subtype=subtype, coding="PCM_16")(samples.tobytes()) == take(subtype=subtype)(samples)


@pytest.mark.parametrize("coding", ["ULAW", "ALAW"])
def test_decoders_give_the_bytes_of_a_coding(coding):
    data = bytes(code for code in EVERY_BYTE if code != 0x7F)[:1120]  # µ-law has two zeros
    encoder, sender = Encoder(8000, coding=coding, lossless=True), PacketEncoder(8000, coding=coding, lossless=True)
    stream, decoder = encoder.encode(data) + encoder.finish(), Decoder(coding=coding)
    assert decoder.decode(stream[:3]) + decoder.decode(stream[3:]) + decoder.finish() == data
    receiver = PacketDecoder(sender.header, coding=coding)
    assert b"".join(map(receiver.decode, sender.feed(data))) == data
    assert len(by_libsndfile(receiver.decode(None), coding)) == 160
    with pytest.raises(OptionError, match="only one"):
        Decoder("int16", coding=coding)


def test_a_coding_that_is_not_read_is_refused_by_name():
    with pytest.raises(OptionError, match=r"`coding` must be one of ULAW, ALAW, PCM_S8.*'GSM610'"):
        Encoder(8000, coding="GSM610")
