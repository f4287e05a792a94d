"""Arrays in and frames out, with and without asyncio; audio that comes in bursts; and calls that go both ways."""

import asyncio
import io
import socket
import time

import numpy as np
import pytest
import soundfile
from live import offset_of, wait_for
from relay import Call, Link, relay, save
from support import ratio_db, speech

import splinecodec
from splinecodec import DataError, DeviceError, Error, OptionError, streaming
from splinecodec.streaming._calls import new_key, outgoing_audio

X = speech()[0][4800:]
EXACT = {"samplerate": 16000, "lossless": True}


def joined(frames):
    assert all(frame.dtype == np.float32 and frame.ndim == 2 for frame in frames)
    return np.concatenate(frames).squeeze() * 32768


@pytest.fixture
def no_microphone(monkeypatch):
    def find_device(*_):
        raise DeviceError("there is no microphone")

    monkeypatch.setattr(outgoing_audio, "find_device", find_device)


@pytest.mark.parametrize(
    "form", [lambda x: x, lambda x: np.array_split(x, 7), lambda x: (part.tobytes() for part in np.array_split(x, 3))]
)
def test_arrays_go_in_and_frames_come_out(form):
    heard = []
    with streaming.Receiver(output=heard.append) as receiver:
        with streaming.Sender(receiver.put, input=form(X[:1700]), **EXACT) as sender:
            assert sender.wait(30)
        wait_for(lambda: len(heard) == 6)
    assert np.array_equal(joined(heard), X[:1700])


def test_a_function_gets_lost_frames_concealed_and_in_the_rate_that_it_asks_for():
    call, heard, doubled = Call(X[:6400], 16000, kbps=32), [], []
    for frames, layout in (heard, {}), (doubled, {"samplerate": 32000, "channels": 2}):
        with streaming.Receiver(output=frames.append, **layout) as receiver:
            for n in 0, 1, 2, 4, 3, *range(6, 23):
                receiver.put(call.sent[n][1])
    assert np.array_equal(joined(heard), call.offline({5}))
    assert joined(doubled).shape == (12800, 2)


@pytest.mark.parametrize("microphone", [False, None])
def test_all_that_was_written_is_sent_by_the_end_of_the_block(microphone, no_microphone):
    heard, reused = [], np.empty(500, np.int16)
    with (
        streaming.Receiver(output=heard.append) as receiver,
        streaming.Sender(receiver.put, microphone=microphone, **EXACT) as sender,
    ):
        for start in range(0, 3000, 500):
            reused[:] = X[start : start + 500]
            sender.write(reused)
    assert np.array_equal(joined(heard), X[:3000])
    with pytest.raises(Error, match="has ended"):
        sender.write(reused)


def test_a_missing_microphone_is_a_fault_if_nothing_is_written(no_microphone):
    with pytest.raises(DeviceError, match="no microphone"), streaming.Sender(len, samplerate=16000) as sender:
        sender.wait()
    with streaming.Sender(len, samplerate=16000) as sender:
        pass
    assert "microphone=True" in sender.stats().warnings[0]


def test_the_microphone_stays_shut_while_a_program_prepares_its_first_write(no_microphone):
    with streaming.Sender(len, **EXACT) as sender:
        time.sleep(0.1)
        assert (sender.wait(0), sender.stats().packets) == (False, 0)
        sender.write(X[:640])
        sender.wait(0.05)
    with (
        streaming.Receiver(0, duplex=True, output=len, **EXACT) as agent,
        streaming.Sender(agent.address, input=X[:640], **EXACT) as caller,
    ):
        agent.wait(0.1)
        caller.wait()
    assert (sender.stats().samples, sender.stats().warnings) == (640, ())


def test_a_sender_with_an_input_refuses_a_write():
    with streaming.Sender(len, input=[X], **EXACT) as sender, pytest.raises(OptionError, match="place of an input"):
        sender.write(X)


def test_what_waits_to_be_sent_can_be_cleared():
    heard = []
    with (
        streaming.Receiver(output=heard.append) as receiver,
        streaming.Sender(receiver.put, microphone=False, **EXACT) as sender,
    ):
        sender.write(np.ones(16000 * 600 + 5, np.int16))
        sender.clear()
        sender.write(X[:640])
    assert np.array_equal(np.trim_zeros(joined(heard) - 1, "f") + 1, X[:640])


def test_a_sender_with_nothing_to_say_keeps_its_call():
    with (
        streaming.Receiver(output=len) as receiver,
        streaming.Sender(receiver.put, microphone=False, **EXACT) as sender,
    ):
        sender.write(X[:640])
        time.sleep(1.3)
        wait_for(lambda: receiver.stats().state == "receiving")
    assert (receiver.stats().samples, receiver.stats().ignored_packets) == (640, 0)


@pytest.mark.parametrize("samples", [X[:640].astype(np.float32), X[:16000].astype(np.int32)], ids=["loud", "faint"])
def test_arrays_keep_their_scale_or_are_refused(samples):
    with pytest.raises(DataError, match="`subtype`"), streaming.Sender(len, input=samples, samplerate=16000) as sender:
        sender.wait()
    heard, wide = [], {"subtype": {"f": "FLOAT", "i": "PCM_32"}[samples.dtype.kind], "samplerate": 16000, "bits": 8}
    with (
        streaming.Receiver(output=heard.append) as receiver,
        streaming.Sender(receiver.put, microphone=False, **wide) as sender,
    ):
        sender.write(samples[:640])
    assert ratio_db(samples[:640] / (1 if samples.dtype.kind == "f" else 2**31), np.concatenate(heard).ravel()) > 35


def test_a_fault_in_the_programs_function_or_iterable_comes_out_of_the_block():
    with pytest.raises(ZeroDivisionError), streaming.Sender(len, input=(1 / n for n in [0]), **EXACT) as sender:
        sender.wait()

    def receive():
        with streaming.Receiver(output=lambda frame: 1 / 0) as receiver:
            for _, datagram in Call(X[:640], 16000).sent:
                receiver.put(datagram)

    with pytest.raises(ZeroDivisionError):
        receive()


def test_under_asyncio_the_functions_run_on_the_loop_and_may_be_async():
    async def speak():
        for part in np.array_split(X[:3000], 5):
            await asyncio.sleep(0.03)
            yield part

    async def call():
        queue, key = asyncio.Queue(), new_key()

        async def forward(datagram):
            await asyncio.sleep(0)
            receiver.put(datagram)

        def hear(frame):
            asyncio.get_running_loop()
            queue.put_nowait(frame)

        sender = streaming.Sender(forward, input=speak(), key=key, **EXACT)
        async with streaming.Receiver(reply=sender.put, output=hear, key=key, once=True) as receiver, sender:
            await sender.ended()
            await receiver.ended()
        return [queue.get_nowait() for _ in range(queue.qsize())], sender.stats()

    frames, stats = asyncio.run(call())
    assert np.array_equal(joined(frames), X[:3000])
    assert (stats.encrypted, stats.loss) == (True, 0)


def test_a_cancelled_task_leaves_a_sender_that_waits_for_its_input():
    async def never():
        yield await asyncio.Future()

    async def call():
        async with streaming.Sender(len, input=never(), **EXACT) as sender:
            await sender.ended()

    with pytest.raises(TimeoutError):
        asyncio.run(asyncio.wait_for(call(), 0.05))


def test_a_fault_in_an_async_iterable_comes_out_of_the_block():
    async def failing():
        yield 1 / 0

    async def call():
        async with streaming.Sender(len, input=failing(), **EXACT) as sender:
            await sender.ended()

    with pytest.raises(ZeroDivisionError):
        asyncio.run(call())


def filled(samples, samplerate=16000, **options):
    buffer = streaming.JitterBuffer(samplerate, **options)
    for _, datagram in Call(samples, 16000, lossless=True).sent:
        buffer.put(datagram)
    return buffer


def test_a_burst_is_dropped_and_counted_unless_it_is_to_be_kept():
    x = np.resize(X, 96000)
    paced, unpaced = filled(x), filled(x, paced=False)
    for _ in range(150):
        paced.read(160)
    stats = paced.stats()
    assert stats.dropped_frames + stats.samples / 320 == 300
    assert (stats.dropouts, "paced=False" in stats.warnings[0]) == (1, True)
    assert np.array_equal(unpaced.read(97000).ravel() * 32768, np.pad(x, (0, 1000)))
    assert (unpaced.stats().dropouts, unpaced.stats().state) == (0, "ended")


def test_utterances_of_many_senders_wait_their_turns():
    buffer = streaming.JitterBuffer(16000, paced=False)
    for part in X[:16000].reshape(10, -1):
        for _, datagram in Call(part, 16000, lossless=True).sent:
            buffer.put(datagram)
    assert np.array_equal(buffer.read(16000).ravel() * 32768, X[:16000])


@pytest.mark.parametrize("paced", [True, False])
def test_a_cleared_buffer_is_silent_at_once_and_plays_what_comes_next(paced):
    call, buffer = Call(X[:16000], 16000), streaming.JitterBuffer(16000, paced=paced)
    for _, datagram in call.sent[:25]:
        buffer.put(datagram)
    assert np.any([buffer.read(100) for _ in range(10)])
    played = buffer.stats().samples
    buffer.clear()
    assert not buffer.read(3200).any()
    heard = []
    for _, datagram in call.sent[25:] + [(0, b"")] * 40:
        buffer.put(datagram)
        heard.append(buffer.read(320))
    expected = call.offline()[8000:]
    assert paced or np.array_equal(joined(heard)[offset_of(expected, joined(heard)) :][:8000], expected)
    stats = buffer.stats()
    assert (stats.loss, stats.dropouts, stats.dropped_frames, stats.concealed_frames) == (0, 0, 0, 0)
    assert stats.samples == played + 8000


def test_a_speaker_loses_nothing_of_a_sender_that_speaks_now_and_then():
    encoder, buffer = splinecodec.PacketEncoder(16000), streaming.JitterBuffer(16000)
    packetizer = streaming.Packetizer(encoder.header)
    for idle_seconds, part in zip([0.3, 0.8, 0.8, 1.5, 4, 1], X[:19200].reshape(6, -1), strict=True):
        packetizer.resume()
        for packet in encoder.feed(part):
            buffer.put(*packetizer.pack(packet))
            buffer.read(320)
        for _ in range(round(50 * idle_seconds)):
            buffer.read(320)
    stats = buffer.stats()
    assert (stats.samples, stats.dropouts, stats.dropped_frames) == (19200, 0, 0)


@pytest.mark.parametrize("key", [None, new_key()], ids=["plain", "encrypted"])
@pytest.mark.parametrize(("there", "back"), [(1000, 6000), (6000, 1000)])
def test_both_ways_through_one_port_whichever_end_says_more(key, there, back):
    heard_there, heard_here, both = [], [], {"duplex": True, "key": key, **EXACT}
    with (
        streaming.Receiver(0, input=X[-back:], output=heard_there.append, once=True, **both) as receiver,
        relay(receiver.address[1], Link(extra=lambda _: 0.02)) as port,
        streaming.Sender(("127.0.0.1", port), input=X[:there], output=heard_here.append, **both) as sender,
    ):
        assert sender.wait(30)
        assert receiver.wait(30)
    assert np.array_equal(joined(heard_there), X[:there])
    assert np.array_equal(joined(heard_here), X[-back:])
    assert (sender.stats().received.samples, receiver.stats().sent.samples) == (back, back)


def test_an_agent_answers_what_it_hears():
    heard = []
    with (
        streaming.Receiver(0, duplex=True, microphone=False, output=lambda x: agent.write(-x), **EXACT) as agent,
        streaming.Sender(agent.address, duplex=True, microphone=False, output=heard.append, **EXACT) as caller,
    ):
        caller.write(X[:3200])
        wait_for(lambda: len(heard) == 10)
    assert np.array_equal(joined(heard), -X[:3200])


def test_a_listener_sends_nothing_back_before_a_call_or_to_a_stranger():
    with (
        streaming.Receiver(0, duplex=True, input=X, output=len, key=new_key(), **EXACT) as receiver,
        socket.socket(type=socket.SOCK_DGRAM) as stranger,
    ):
        for _, datagram in Call(X[:3200], 16000).sent:
            stranger.sendto(datagram, receiver.address)
        wait_for(lambda: receiver.stats().rejected_packets == 13)
    assert receiver.stats().sent.packets == 0


def test_a_caller_without_duplex_is_told_what_it_misses():
    with (
        streaming.Receiver(0, duplex=True, input=X, output=len, **EXACT) as receiver,
        streaming.Sender(receiver.address, input=X, **EXACT) as sender,
    ):
        wait_for(lambda: "`duplex`" in "".join(sender.stats().warnings))


@pytest.mark.parametrize(
    ("make", "phrase"),
    [
        (lambda: streaming.Sender(len, input=[X]), "give `samplerate`"),
        (lambda: streaming.Sender(len, output=len), "`output` is for the audio in the other direction"),
        (lambda: streaming.Receiver(kbps=32), "`kbps` is for the audio in the other direction"),
        (lambda: streaming.Receiver(duplex=True), "give `reply`"),
        (lambda: streaming.Receiver(key=new_key()), "give `reply`"),
        (lambda: streaming.Sender(len, raw=True, samplerate=8000), "give `input`"),
    ],
)
def test_arguments_that_cannot_work_are_named(make, phrase):
    with pytest.raises(OptionError, match=phrase):
        make()


def test_the_output_of_a_conversation_is_never_its_input(tmp_path):
    soundfile.write(path := tmp_path / "a.wav", X[:99], 16000)
    for end, address in (streaming.Sender, len), (streaming.Receiver, 0):
        with pytest.raises(OptionError, match="is the input too"):
            end(address, duplex=True, input=path, output=path, force=True)


def test_a_file_that_appears_during_the_call_is_kept_and_so_is_the_call(tmp_path):
    def receive():
        with streaming.Receiver(output=tmp_path / "a.wav") as receiver:
            for _, datagram in Call(X[:3200], 16000, lossless=True).sent:
                receiver.put(datagram)
            (tmp_path / "a.wav").write_text("precious")

    with pytest.raises(Error, match=r"the audio is in .*a-\w+\.wav"):
        receive()
    (other,) = set(tmp_path.iterdir()) - {tmp_path / "a.wav"}
    assert (tmp_path / "a.wav").read_text() == "precious"
    assert np.array_equal(soundfile.read(other, dtype="int16")[0], X[:3200])


def sent_from(file, **options):
    datagrams = []
    with streaming.Sender(datagrams.append, input=file, lossless=True, **options) as sender:
        sender.wait()
    return save([(0, datagram) for datagram in datagrams])[0]


def test_headerless_samples_and_streams_can_be_sent():
    soundfile.write(law := io.BytesIO(), X[:800], 8000, "ULAW", format="RAW")
    expected = soundfile.read(
        io.BytesIO(law.getvalue()), dtype="int16", samplerate=8000, channels=1, subtype="ULAW", format="RAW"
    )[0]
    assert np.array_equal(sent_from(law.getvalue(), raw=True, samplerate=8000, subtype="ULAW"), expected)
    stream = splinecodec.encode(X[:800], 16000, lossless=True)
    assert np.array_equal(sent_from(stream), X[:800])
    with pytest.raises(Error, match="max_samples"):
        sent_from(stream, max_samples=799)
