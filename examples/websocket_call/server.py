"""Hears calls from the npm package over WebSockets, on this machine only. It needs `pip install websockets`.

    python examples/websocket_call/server.py heard --once &
    node --experimental-websocket examples/websocket_call/client.mjs samples/austen-16k.wav

Each binary message is one datagram. A voice agent would hand the frames to its recogniser, where this one saves each
call as a WAV file. Beyond this machine, serve wss:// and check who calls: the transport is what keeps a call private.
"""

import argparse
import asyncio
from pathlib import Path

import soundfile
from websockets.asyncio.server import serve
from websockets.exceptions import ConnectionClosedError

from splinecodec import streaming

SAMPLERATE = 16000


async def hear(websocket, path):
    with soundfile.SoundFile(path, "x", SAMPLERATE, 1, "FLOAT") as file:
        async with streaming.Receiver(output=file.write, samplerate=SAMPLERATE, channels=1, once=True) as receiver:
            try:
                async for message in websocket:
                    if isinstance(message, bytes):
                        receiver.put(message)
            except ConnectionClosedError:
                print("The caller went away without hanging up.")
    stats = receiver.stats()
    print(f"Heard {stats.seconds:.2f} s in {stats.packets} packets, {stats.lost_packets} lost: {path}", flush=True)


async def main(folder, port, origin, once):
    folder.mkdir(exist_ok=True)
    done = asyncio.Event()

    async def answer(websocket):
        await hear(websocket, folder / f"{websocket.id}.wav")
        if once:
            done.set()

    # Node names no origin. A browser names that of the page, so that no other web site can call.
    async with serve(answer, "127.0.0.1", port, origins=[None, origin]) as server:
        print(f"Listening on ws://127.0.0.1:{server.sockets[0].getsockname()[1]}", flush=True)
        await done.wait()


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description="Hear calls over WebSockets.")
    parser.add_argument("folder", type=Path, help="where each call is saved")
    parser.add_argument("--port", type=int, default=8765, help="0 takes any that is free")
    parser.add_argument("--origin", help="the site whose pages may call, such as http://localhost:8000")
    parser.add_argument("--once", action="store_true", help="end after one call")
    asyncio.run(main(**vars(parser.parse_args())))
