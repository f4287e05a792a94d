"""Send speech over UDP on this machine, through a link that loses and reorders packets.

python examples/udp_call.py samples/austen-16k.wav received.wav
"""

import random
import socket
import struct
import sys

import numpy as np
import soundfile

import splinecodec

SEQUENCE = struct.Struct("!I")
JITTER_FRAMES = 3  # how long the receiver waits for a late packet


def bad_link(datagrams, loss=0.05, swaps=0.1, seed=1):
    """What arrives in each frame's time: some datagrams never, and some behind the next."""
    chance, held = random.Random(seed), []
    for datagram in datagrams:
        late, held = held, []
        if chance.random() < swaps:
            held = [datagram]
        yield late if held or chance.random() < loss else [datagram, *late]
    yield held
    yield from [[]] * JITTER_FRAMES


def main(source, destination):
    speech, samplerate = soundfile.read(source, dtype="int16")
    options = {"kbps": 4 * samplerate / 1000}
    sender = splinecodec.PacketEncoder(samplerate, **options)
    # Both ends know the options, so the header need not travel.
    receiver = splinecodec.PacketDecoder(splinecodec.PacketEncoder(samplerate, **options).header, "int16")
    packets = sender.feed(speech) + sender.flush()
    datagrams = (SEQUENCE.pack(number) + packet for number, packet in enumerate(packets))

    waiting, frames, lost = {}, [], 0
    with socket.socket(type=socket.SOCK_DGRAM) as outgoing, socket.socket(type=socket.SOCK_DGRAM) as incoming:
        incoming.bind(("127.0.0.1", 0))
        incoming.settimeout(5)
        for tick, arrivals in enumerate(bad_link(datagrams)):
            for datagram in arrivals:
                outgoing.sendto(datagram, incoming.getsockname())
                data = incoming.recv(SEQUENCE.size + sender.max_packet_bytes)
                waiting[SEQUENCE.unpack_from(data)[0]] = data[SEQUENCE.size :]
            if 0 <= (due := tick - JITTER_FRAMES) < len(packets):
                lost += due not in waiting
                frames.append(receiver.decode(waiting.pop(due, None)))  # None: conceal it

    received = np.concatenate(frames)[: len(speech)]
    with open(destination, "xb") as file:
        soundfile.write(file, received, samplerate, format="WAV")
    sqnr_db = splinecodec.segmental_sqnr_db(speech, received, samplerate)
    print(f"{len(packets)} packets, {lost} lost, segmental SQNR {sqnr_db:.1f} dB")


if __name__ == "__main__":
    main(*sys.argv[1:])
