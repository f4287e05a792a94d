"""The receiver's reports, and what an adaptive sender makes of them."""

import struct
import subprocess

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from live import wait_for
from relay import Link, Simulation, is_audio, relay, write_capture
from support import needs_program, speech

from splinecodec import streaming
from splinecodec.streaming._calls.rtcp import Report, ReportBlock, SenderInfo, parse_report

X = np.resize(speech()[0][4800:], 16000 * 40)
ADAPTIVE = {"adaptive": True, "effort": "fast"}


def link(**options):
    return Link(extra=lambda seconds: 0.03, **options)


def settings_between(call, start, stop):
    """The rates, and the expected losses."""
    return np.array([setting for when, *setting in call.settings if start <= when < stop]).T


@pytest.mark.parametrize("key", [None, bytes(32)], ids=["plain", "encrypted"])
def test_the_sender_learns_the_loss_and_the_round_trip(key):
    there = link(loss=lambda seconds: 0.1 * (0.5 < seconds < 3.5))
    feedback = Simulation(there, link(loss=0.2), key).call(X[:64000], key, sequence=65400).run(5).caller.feedback
    assert feedback.lost == len(there.lost) > 5
    assert feedback.loss == pytest.approx(len(there.lost) / 203, rel=0.05)
    assert feedback.round_trip_seconds == pytest.approx(0.065, abs=0.006)  # The simulation's steps add to 60 ms.


def test_losses_add_up_across_a_restart_of_the_receiver():
    there = link(loss=lambda seconds: 0.2 * (0.5 < seconds % 2 < 1.4))
    call = Simulation(there, link()).call(X).run(2)
    call.listen(None)
    assert call.run(2).caller.feedback.lost == len(there.lost) > 10


@needs_program("tshark")
def test_tshark_reads_the_reports_as_rfc_3550_has_them(tmp_path):
    there = link(loss=lambda seconds: 0.2 * (0.5 < seconds < 2.5), jitter=0.01)
    call = Simulation(there, link()).call(X[:48000], sequence=65500).run(3.5)
    for end in call.caller, call.listener:
        end.hang_up()
    write_capture(capture := tmp_path / "call.pcap", call.run(0.005).wire)
    names = "pt senderssrc sender.packetcount sender.octetcount ssrc.cum_nr ssrc.ext_high ssrc.jitter length_check"
    fields = [f"rtcp.{name}" for name in (*names.split(), "ssrc.fraction", "lsr-frame", "sdes.type")] + ["_ws.expert"]
    argv = ["tshark", "-n", "-r", capture, "-d", "udp.port==5004,rtp", "-o", "rtcp.show_roundtrip_calculation:TRUE"]
    argv += ["-Y", "rtcp", "-T", "fields", *(word for name in fields for word in ("-e", name))]
    lines = subprocess.run(argv, capture_output=True, text=True, check=True).stdout.splitlines()
    rows = [dict(zip(fields, line.split("\t"), strict=True)) for line in lines]
    assert len(rows) == sum(not is_audio(datagram) for *_, datagram in call.wire)
    assert {row["rtcp.pt"] for row in rows} == {"200,202", "201,202", "201,202,203"}
    assert {(row["rtcp.length_check"], row["rtcp.sdes.type"]) for row in rows} == {("1", "1,0")}
    assert not [row for row in rows if "Malformed" in row["_ws.expert"] or "Warning" in row["_ws.expert"]]
    sent = [row for row in rows if row["rtcp.pt"].startswith("200")][-1]
    audio = [datagram for *_, datagram in call.wire if is_audio(datagram)][: int(sent["rtcp.sender.packetcount"])]
    assert int(sent["rtcp.senderssrc"], 16) == int.from_bytes(audio[0][8:12])
    assert int(sent["rtcp.sender.octetcount"]) == sum(len(datagram) - 12 for datagram in audio)
    *blocks, last = (row for row in rows if row["rtcp.ssrc.cum_nr"])
    assert (int(last["rtcp.ssrc.cum_nr"]), int(last["rtcp.ssrc.ext_high"])) == (len(there.lost), 65500 + 152)
    assert 20 < int(last["rtcp.ssrc.jitter"]) < 120
    assert np.mean([int(row["rtcp.ssrc.fraction"]) for row in blocks[3:10]]) == pytest.approx(0.2 * 256, rel=0.5)
    assert blocks[-1]["rtcp.lsr-frame"]  # It found the sender report that this one answers.


@given(st.binary(max_size=8), st.integers(0, 100), st.integers(0, 100))
def test_a_damaged_report_raises_nothing(damage, place, length):
    report = Report(7, SenderInfo(2**63, 1, 2, 3), (ReportBlock(8, 25, -2, 70000, 5, 6, 7),), says_goodbye=True)
    data = report.pack(b"name")
    assert parse_report(data) == report
    call = Simulation().call(X, kbps=32, **ADAPTIVE).run(0.1)
    data = data.replace(struct.pack("!I", 8), struct.pack("!I", call.caller.ssrc))
    for end in call.caller, call.listener:
        end.put((data[:place] + damage + data[place + len(damage) :])[: 40 + length], "there")
    assert 0 <= call.run(0.1).caller.feedback.loss <= 1


def test_protection_comes_within_three_seconds_of_loss_and_goes_with_it():
    call = Simulation(link(loss=lambda seconds: 0.1 * (2 < seconds < 10), jitter=0.03), link(loss=0.1))
    call.call(X, kbps=32, **ADAPTIVE).run(18)
    assert settings_between(call, 0, 18)[0].min() == 32
    assert settings_between(call, 5, 10)[1] == pytest.approx(0.12, abs=0.08)
    assert not settings_between(call, 17, 18)[1].any()


@pytest.mark.parametrize("queue", [0.03, 0.3, 2])
def test_the_rate_falls_on_a_narrow_link_and_rises_again(queue):
    there = link(kbps=lambda seconds: 55 if 2 < seconds < 16 else 1000, queue=queue)
    call = Simulation(there, link()).call(X, kbps=64, **ADAPTIVE).run(8)
    lost = len(there.lost)
    call.run(8)
    assert len(there.lost) - lost < 0.03 * 400
    assert 24 <= settings_between(call, 8, 16)[0].mean() < 55 - 16.8
    assert call.caller.feedback.round_trip_seconds < 0.3
    assert settings_between(call.run(16), 31, 32)[0].min() == 64


def test_a_real_sender_shows_the_reports_and_obeys_them_unless_it_is_told():
    there, options = link(loss=0.3), {"input": X, "samplerate": 16000, "kbps": 32, "adaptive": True}
    with (
        streaming.Receiver(0, output=len) as receiver,
        relay(receiver.address[1], there, link()) as port,
        streaming.Sender(("127.0.0.1", port), **options) as sender,
    ):
        wait_for(lambda: sender.stats().options.get("expected_loss", 0) > 0.1 and sender.stats().round_trip_ms)
        assert (sender.stats().round_trip_ms >= 60, sender.options["kbps"]) == (True, 32)
        sender.adapt(expected_loss=0.01)
        wait_for(lambda: sender.stats().options["expected_loss"] == 0.01)
    assert 0 < sender.stats().lost_packets <= len(there.lost)


def test_a_transport_from_which_nothing_comes_back_gets_only_audio():
    datagrams = []
    with streaming.Sender(datagrams.append, input=X[:3200], samplerate=16000) as sender:
        sender.wait()
    assert (sum(map(is_audio, datagrams)), sender.stats().loss, sender.stats().warnings) == (13, None, ())
