// The calling end, for a page or for Node. `make web` builds the package.

import { PacketEncoder, Packetizer } from "../../build/web/splinecodec.mjs";

/** Sends mono chunks of any length. */
export async function call(address, sampleRate, chunks) {
  const socket = new WebSocket(address);
  await new Promise((resolve, reject) => {
    socket.onopen = resolve;
    socket.onerror = () => reject(new Error(`${address} takes no call; start server.py, with --origin for a page`));
  });
  const encoder = new PacketEncoder({ sampleRate, kbps: sampleRate / 500 });
  const packetizer = new Packetizer(encoder.header);
  const send = (datagrams) => {
    if (socket.readyState !== WebSocket.OPEN) throw new Error("the server has hung up");
    for (const datagram of datagrams) socket.send(datagram);
  };

  for await (const chunk of chunks) {
    for (const packet of encoder.feed(chunk)) send(packetizer.pack(packet));
  }
  const length = encoder.waiting;
  for (const packet of encoder.flush()) send(packetizer.pack(packet, length));
  send(packetizer.finish());
  socket.close();
}
