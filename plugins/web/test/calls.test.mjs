// The packetizer beside Python's, and the example's call over a WebSocket on the loopback address.

import assert from "node:assert/strict";
import { execFile, execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import { readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { createInterface } from "node:readline";
import { test } from "node:test";
import { promisify } from "node:util";
import { PacketDecoder, PacketEncoder, Packetizer } from "../../../build/web/splinecodec.mjs";
import { launch, needsBrowser } from "./browser.mjs";
import { CLIP, needsCommand, PYTHON, ROOT, samplesOf, scratch, wav, written } from "./support.mjs";

const sampleRate = 16000;
const SPEECH = samplesOf(CLIP).subarray(0, 2 * sampleRate + 77);
const hex = (bytes) => Buffer.from(bytes).toString("hex");

const PYTHON_PACKETIZER = `
import json, sys
from splinecodec.streaming import Packetizer
(_, header), *steps = json.load(sys.stdin)
packetizer, made = Packetizer(bytes.fromhex(header), channel_mask=3), []
for name, data, *length in steps:
    made += getattr(packetizer, name)(bytes.fromhex(data), *length) or []
print(json.dumps([datagram.hex() for datagram in made + packetizer.finish()]))`;

/** With the three random starts taken away. */
function fromZero(datagrams) {
  const all = datagrams.map((datagram) => Buffer.from(datagram, "hex"));
  const first = Buffer.from(all[0]);
  return all.map((bytes) => {
    bytes.writeUInt16BE((bytes.readUInt16BE(2) - first.readUInt16BE(2)) & 0xffff, 2);
    for (const at of [4, 8]) bytes.writeUInt32BE((bytes.readUInt32BE(at) - first.readUInt32BE(at)) >>> 0, at);
    return hex(bytes);
  });
}

test("the datagrams are Python's, through a pause, a new header, fragments and a padded end", needsCommand, () => {
  const shape = { sampleRate, channels: 2, frameMs: 60 };
  const [first, second] = [{ kbps: 64, adaptive: true }, { bits: 12 }].map(
    (mode) => new PacketEncoder({ ...shape, ...mode }),
  );
  first.adapt({ dtx: true });
  const packs = (packets, ...length) => packets.map((packet) => ["pack", packet, ...length]);
  const steps = [
    ...packs([...first.feed(SPEECH.subarray(0, 19200)), ...first.feed(new Int16Array(60 * 1920))]),
    ["change", second.header],
    ...packs(second.feed(SPEECH.subarray(1))),
    ...packs(second.flush(), 678),
  ];
  const packetizer = new Packetizer(first.header, { channelMask: 3 });
  const made = steps.map(([name, ...given]) => packetizer[name](...given));
  assert.deepEqual(new Set(made.map((datagrams) => datagrams?.length)), new Set([0, 1, 3, undefined]));
  const input = JSON.stringify(
    [["start", first.header], ...steps].map(([name, bytes, ...rest]) => [name, hex(bytes), ...rest]),
  );
  const theirs = JSON.parse(execFileSync(PYTHON, ["-c", PYTHON_PACKETIZER], { input }));
  assert.deepEqual(fromZero([...made.filter(Boolean).flat(), ...packetizer.finish()].map(hex)), fromZero(theirs));
});

test("what a call cannot carry is refused by name", () => {
  const header = (options) => new PacketEncoder({ sampleRate, ...options }).header;
  const packetizer = new Packetizer(header({}));
  for (const [work, message] of [
    [() => new Packetizer(header({ sampleRate: 384000 })), /not 1 channel\(s\) at 384000 Hz/],
    [() => new Packetizer(header({ bits: 12, segments: 512 })), /segments/],
    [() => new Packetizer(Uint8Array.of(1, 2, 3)), /SPLC|header/],
    [() => packetizer.change(header({ frameMs: 10 })), /cannot change/],
    [() => packetizer.pack(new Uint8Array(282)), /allows 281/],
    [() => packetizer.pack(new Uint8Array(281), 321), /length/],
    [() => [packetizer.finish(), packetizer.pack(new Uint8Array(281))], /last frame/],
  ]) {
    assert.throws(work, { message });
  }
});

const EXAMPLE = join(ROOT, "examples/websocket_call");

/** Runs the example's server for one call, and checks that it hears exactly what the packets of SPEECH decode to. */
async function answer(speak, ...options) {
  const words = [join(EXAMPLE, "server.py"), scratch("heard"), "--port", "0", "--once", ...options];
  const server = spawn(PYTHON, words, { stdio: ["ignore", "pipe", "inherit"] });
  try {
    const [lines, ended] = [createInterface(server.stdout)[Symbol.asyncIterator](), once(server, "exit")];
    await speak((await lines.next()).value.match(/ws:\S+/)[0]);
    const [summary, path] = (await lines.next()).value.split(": ");
    assert.match(summary, /Heard 2.00 s in \d+ packets, 0 lost/);
    assert.deepEqual(await ended, [0, null]);

    const sender = new PacketEncoder({ sampleRate, kbps: 32 });
    const receiver = new PacketDecoder(sender.header);
    const decoded = [...sender.feed(SPEECH), ...sender.flush()].flatMap((packet) => [...receiver.decode(packet)]);
    const file = readFileSync(path);
    const audio = new Uint8Array(file.subarray(file.indexOf("data") + 8));
    assert.deepEqual(new Float32Array(audio.buffer), Float32Array.from(decoded.slice(0, SPEECH.length)));
  } finally {
    server.kill();
  }
}

test("the example's server hears its client in Node", needsCommand, ({ signal }) => {
  const client = ["--experimental-websocket", join(EXAMPLE, "client.mjs"), written("said.wav", wav(SPEECH))];
  return answer((address) => promisify(execFile)(process.execPath, [...client, address], { signal }));
});

test("it hears a browser that sends all at once, but only from the site that it was given", {
  skip: needsCommand.skip || needsBrowser.skip,
}, async (context) => {
  const site = createServer(({ url }, response) => {
    const isScript = url.endsWith(".mjs");
    response.setHeader("Content-Type", isScript ? "text/javascript" : "text/html");
    response.end(isScript ? readFileSync(join(ROOT, url)) : "");
  });
  await once(site.listen(0, "127.0.0.1"), "listening");
  context.after(() => site.close());
  const browser = await launch();
  context.after(() => browser.close());
  const page = await browser.newPage();
  const [origin, otherOrigin] = ["127.0.0.1", "localhost"].map((host) => `http://${host}:${site.address().port}`);

  async function callFrom(from, address) {
    await page.goto(from);
    const inPage = async ([address, rate, samples]) => {
      const { call } = await import("/examples/websocket_call/call.mjs");
      await call(address, rate, [Int16Array.from(samples)]);
    };
    await page.evaluate(inPage, [address, sampleRate, [...SPEECH]]);
  }
  const speak = async (address) => {
    await assert.rejects(callFrom(otherOrigin, address), { message: /takes no call/ });
    await callFrom(origin, address);
  };
  await answer(speak, "--origin", origin);
});
