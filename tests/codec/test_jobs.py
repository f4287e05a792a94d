"""Pages side by side, in lanes and on threads, give what they give one by one."""

import gc
import io
import threading
import weakref

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from signals import arbitrary_audio, in_subtype, subtypes
from support import CLIP, MODES, speech, split_stream

import splinecodec
from splinecodec import DataError, Decoder, Encoder, OptionError, streaming
from splinecodec._format import Writer, page_decoder, page_encoder, reader, thread_count
from splinecodec._format.workers import Coders

SIZES = {**MODES, "fastest": {"lossless": True, "effort": "fastest"}}


@pytest.fixture
def small_batches(monkeypatch):
    """Short audio then makes many batches."""
    for module in page_decoder, page_encoder, reader:
        monkeypatch.setattr(module, "BATCH_SAMPLES", 2**14)


def page_by_page(data, dtype):
    header, records = split_stream(data)
    decoder = Decoder(dtype)
    decoder.decode(header.packed)
    return np.concatenate([decoder.decode(part) for _, part in records])


@pytest.mark.parametrize("options", SIZES.values(), ids=SIZES)
@pytest.mark.parametrize("dtype", ["int16", "float32"])
def test_bytes_samples_and_report_do_not_depend_on_jobs_or_chunks(options, dtype, small_batches):
    x = in_subtype(speech()[0][:100_001] / 32768, "PCM_16" if dtype == "int16" else "FLOAT")
    subtype = "PCM_16" if dtype == "int16" else "FLOAT"
    encoder = Encoder(11025, subtype=subtype, **options)
    expected = b"".join([*(encoder.encode(x[at : at + 7000]) for at in range(0, len(x), 7000)), encoder.finish()])
    reports = []
    for jobs in 1, 2, None:
        assert splinecodec.encode(x, 11025, jobs=jobs, **options) == expected
        assert (
            splinecodec.decode(expected, "float64", jobs=jobs)[0].tobytes()
            == page_by_page(expected, "float64").tobytes()
        )
        layout = {"raw": True, "samplerate": 11025, "subtype": subtype}
        reports.append(streaming.encode_file(x.tobytes(), file := io.BytesIO(), jobs=jobs, **layout, **options))
        assert file.getvalue() == expected
    assert reports[0] == reports[1] == reports[2]


@settings(max_examples=25)
@given(
    arbitrary_audio(),
    subtypes,
    st.sampled_from([{"kbps": 2}, {"kbps": 9}, {"sqnr_db": 15}, {"noise_floor_db": -110}, {"lossless": True}]),
    st.sampled_from([(4000, 20), (4000, 3.3), (1000, 200), (1000, 43)]),
)
def test_pages_in_lanes_give_the_samples_of_pages_alone(x, subtype, size, shape):
    (samplerate, frame_ms), channels = shape, x.shape[1]
    x = in_subtype(np.resize(x, (5 * samplerate + 17, channels)), subtype)
    options = {"kbps": max(size["kbps"] * samplerate / 1000, 42 / frame_ms * 8) * channels} if "kbps" in size else size
    try:
        data = splinecodec.encode(x, samplerate, subtype=subtype, frame_ms=frame_ms, effort="fast", **options)
    except OptionError:  # No such rate suits these frames.
        data = splinecodec.encode(x, samplerate, subtype=subtype, frame_ms=frame_ms, effort="fast", sqnr_db=40)
    assert splinecodec.decode(data, "float64")[0].tobytes() == page_by_page(data, "float64").tobytes()


@pytest.mark.parametrize("options", [{"kbps": 32}, {"sqnr_db": 60}, {"lossless": True}], ids=str)
def test_speech_with_pitch_comes_through_the_lanes_as_it_does_alone(options):
    data = splinecodec.encode(speech()[0], 8000, **options)
    assert splinecodec.decode(data, "float64")[0].tobytes() == page_by_page(data, "float64").tobytes()


@pytest.mark.parametrize("seed", range(12))
def test_mutated_pages_are_taken_or_refused_in_lanes_as_they_are_alone(seed):
    random = np.random.default_rng(seed)
    header, records = split_stream(splinecodec.encode(speech()[0][16000:36000], 4000, kbps=30, subtype="DOUBLE"))
    payloads = [bytearray(record.payload) for record, _ in records[:-2]]
    for payload in payloads[:3]:  # Late in the range-coded part, or among the raw bits, it often stays valid.
        payload[-random.integers(1, 900)] ^= 1 << random.integers(8)
    writer, outcomes = Writer(header), []
    data = b"".join([*(writer.page(4000, bytes(payload)) for payload in payloads), writer.end(b"")])
    for decode in page_by_page, lambda *arguments: splinecodec.decode(*arguments)[0]:
        try:
            outcomes.append(decode(data, "float64").tobytes())
        except DataError as error:
            outcomes.append(str(error))
    assert outcomes[0] == outcomes[1]


@pytest.mark.parametrize("jobs", [1, 2])
def test_an_error_names_its_page_whatever_the_jobs(jobs, small_batches):
    x = speech()[0] / 32768
    x[70000] = 3
    with pytest.raises(DataError, match=r"between 8\.00 s and 9\.00 s: .* clips"):
        splinecodec.encode(x, 8000, sqnr_db=30, subtype="PCM_16", effort="fast", jobs=jobs)


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_pipe_gets_all_the_audio_before_a_fault(jobs, small_batches):
    data = bytearray(splinecodec.encode(speech()[0], 4000))
    data[data.index(split_stream(bytes(data))[1][20][1]) + 99] ^= 1
    with pytest.raises(DataError, match=r"damaged at 20\.00 s"):
        streaming.decode_file(bytes(data), file := io.BytesIO(), raw=True, jobs=jobs)
    assert len(file.getvalue()) == 2 * 80000


@pytest.mark.skipif(thread_count(None) < 2, reason="there is one core")
@pytest.mark.parametrize("jobs", [1, 2])
def test_the_work_leaves_the_callers_thread_only_with_several_jobs(jobs, small_batches, monkeypatch):
    threads, here = [], Coders.run
    monkeypatch.setattr(Coders, "run", lambda *task: (threads.append(threading.get_ident()), here(*task))[1])
    data = splinecodec.encode(speech()[0], 1000)
    for work in (
        lambda: splinecodec.encode(speech()[0], 1000, jobs=jobs),
        lambda: splinecodec.decode(data, jobs=jobs),
        lambda: streaming.encode_file(CLIP, io.BytesIO(), jobs=jobs),
        lambda: streaming.decode_file(data, io.BytesIO(), jobs=jobs),
    ):
        threads.clear()
        work()
        assert (set(threads) != {threading.get_ident()}) == (jobs == 2)


@pytest.mark.parametrize("jobs", [0, -1, 1.5, "2"])
def test_impossible_jobs_are_refused(jobs):
    with pytest.raises(OptionError, match="`jobs`"):
        splinecodec.encode(np.zeros(9), 8000, jobs=jobs)


def test_a_decoder_that_has_failed_keeps_no_chunk():
    decoder, chunks = Decoder(), [np.full(1000, 7, np.uint8) for _ in range(3)]
    watched = list(map(weakref.ref, chunks))
    while chunks:
        with pytest.raises(DataError, match=r"not a \.splc stream"):
            decoder.decode(chunks.pop().data)
    gc.collect()
    assert [reference() for reference in watched] == [None] * 3


@pytest.mark.parametrize("rise", [[0] * 79 + [600], np.geomspace(1, 3e5, 80), np.geomspace(3e4, 3e5, 80)])
def test_levels_that_outgrow_the_lanes_at_a_pages_very_end_come_back(rise):
    # Earlier in a page, a lane's mistake would make it invalid, and it would be decoded again alone.
    x = np.random.default_rng(0).uniform(0.5, 1, (8, 4000)) * np.random.default_rng(1).choice([-1, 1], (8, 4000))
    x[:, -80:] *= np.add(rise, 1)
    x[:, -160:-80] *= rise[0] + 1
    x = x.ravel() * 2.0**-20
    decoded = splinecodec.decode(splinecodec.encode(x, 4000, noise_floor_db=-135), "float64")[0]
    assert np.abs(decoded - x).max() < 2.0**-20
