"""A call over a transport of one's own: here asyncio's UDP on this machine, made to lose and reorder datagrams.

    python examples/udp_call.py samples/austen-16k.wav received.wav

Without the two file names, it goes from the microphone to the speaker. A WebSocket would take the place of the two
endpoints, with one datagram in each binary message.
"""

import asyncio
import random
import sys

from splinecodec import streaming

LOSS, JITTER_SECONDS = 0.05, 0.05


class Incoming(asyncio.DatagramProtocol):
    def __init__(self, receiver):
        self.receiver = receiver

    def datagram_received(self, data, address):
        self.receiver.put(data, address)


async def main(source=None, destination=None):
    loop, chance = asyncio.get_running_loop(), random.Random(1)
    with streaming.Receiver(output=destination, once=True) as receiver:
        incoming, _ = await loop.create_datagram_endpoint(lambda: Incoming(receiver), local_addr=("127.0.0.1", 0))
        address = incoming.get_extra_info("sockname")
        outgoing, _ = await loop.create_datagram_endpoint(asyncio.DatagramProtocol, remote_addr=address)

        def send(datagram):  # The sender calls this on its own thread.
            if chance.random() > LOSS:
                loop.call_soon_threadsafe(loop.call_later, JITTER_SECONDS * chance.random(), outgoing.sendto, datagram)

        with streaming.Sender(send, input=source, samplerate=16000, channels=1, kbps=64) as sender:
            await asyncio.to_thread(sender.wait)
        await asyncio.to_thread(receiver.wait)
        outgoing.close()
        incoming.close()
    stats = receiver.stats()
    print(f"{stats.packets} packets, {stats.lost_packets} lost, jitter {stats.jitter_ms:.1f} ms")


if __name__ == "__main__":
    asyncio.run(main(*sys.argv[1:]))
