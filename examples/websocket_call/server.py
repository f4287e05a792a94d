"""Hears calls from the npm package over WebSockets, on this machine only. It needs `pip install websockets`.

    python examples/websocket_call/server.py heard.wav --once &
    node --experimental-websocket examples/websocket_call/client.mjs samples/austen-16k.wav

Each binary message is one datagram. A voice agent would hand the frames to its recogniser, where this one saves the
last call's. Beyond this machine, serve wss:// and check who calls: the transport is what keeps such a call private.
"""

import argparse
import asyncio

import soundfile
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosedError

from splinecodec import streaming

SAMPLERATE = 16000


async def hear(websocket, destination):
    with soundfile.SoundFile(destination, "w", SAMPLERATE, 1, "FLOAT") as file:
        async with streaming.Receiver(output=file.write, samplerate=SAMPLERATE, channels=1, once=True) as receiver:
            try:
                async for message in websocket:
                    if isinstance(message, bytes):
                        receiver.put(message)
            except ConnectionClosedError:
                print("The caller went away without hanging up.")
    stats = receiver.stats()
    print(f"Heard {stats.seconds:.2f} s in {stats.packets} packets, {stats.lost_packets} lost", flush=True)


async def main(destination, port, once):
    line, done = asyncio.Lock(), asyncio.Event()

    async def answer(websocket):
        async with line:  # There is one file, so callers take turns.
            await hear(websocket, destination)
        if once:
            done.set()

    # A page on the disk has the origin "null", and Node has none. No web site may call.
    async with serve(answer, "127.0.0.1", port, origins=[None, "null"]) as server:
        print(f"Listening on ws://127.0.0.1:{server.sockets[0].getsockname()[1]}", flush=True)
        await done.wait()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Hear calls over WebSockets.")
    parser.add_argument("destination", help="the audio file to write")
    parser.add_argument("--port", type=int, default=8765, help="0 takes any that is free")
    parser.add_argument("--once", action="store_true", help="end after one call")
    asyncio.run(main(**vars(parser.parse_args())))
