import assert from "node:assert/strict";
import { test } from "node:test";
import { PacketDecoder, PacketEncoder } from "../../../build/web/splinecodec.mjs";
import { CLIP, randomNumbers, samplesOf, sqnrDb } from "./support.mjs";

const sampleRate = 16000;
const SPEECH = samplesOf(CLIP).subarray(0, 100 * 320);
const FRAMES = Array.from({ length: 100 }, (_, place) => SPEECH.subarray(320 * place, 320 * (place + 1)));
const energy = (frame) => frame.reduce((sum, sample) => sum + sample ** 2, 0);
const LOUDEST = FRAMES.map(energy).indexOf(Math.max(...FRAMES.map(energy)));

function pair(options) {
  const sender = new PacketEncoder({ sampleRate, ...options });
  return [sender, new PacketDecoder(sender.header, { dtype: "int16" })];
}

for (const [options, size, leastDb] of [
  [{}, 1 + (320 * 7) / 8, 33],
  [{ kbps: 48 }, 120, 25],
  [{ lossless: true }, undefined, Infinity],
]) {
  test(`with ${JSON.stringify(options)}, packets have their size and carry the speech`, () => {
    const [sender, receiver] = pair(options);
    const packets = FRAMES.map((frame) => sender.encode(frame));
    assert.ok(packets.every(({ length }) => length <= sender.maxPacketBytes && length === (size ?? length)));
    assert.deepEqual(receiver.format, sender.format);
    assert.ok(
      sqnrDb(
        SPEECH,
        packets.flatMap((packet) => [...receiver.decode(packet)]),
      ) >= leastDb,
    );
  });
}

test("a lost packet gets a stand-in that is not silence, and decoding goes on after a bad one", () => {
  const [sender, receiver] = pair({});
  const packets = FRAMES.map((frame) => sender.encode(frame));
  for (const packet of packets.slice(0, LOUDEST)) receiver.decode(packet);
  const standIn = receiver.decode(null);
  assert.equal(standIn.length, 320);
  assert.ok(energy(standIn) > energy(FRAMES[LOUDEST - 1]) / 10);
  assert.throws(() => receiver.decode(packets[0].subarray(1)), { name: "DataError" });
  receiver.decode(packets[LOUDEST + 1]);
  assert.ok(sqnrDb(FRAMES[LOUDEST + 2], receiver.decode(packets[LOUDEST + 2])) > 30);
});

test("a packet takes exactly one frame, and only an adaptive encoder adapts", () => {
  const [sender] = pair({ kbps: 32 });
  assert.throws(() => sender.encode(SPEECH.subarray(0, 319)), { name: "DataError", message: /exactly 320/ });
  assert.throws(() => sender.adapt({ kbps: 24 }), { name: "OptionError", message: /adaptive/ });
});

test("an adaptive sender changes its rate at any packet, under one header", () => {
  const [sender, receiver] = pair({ kbps: 48, adaptive: true, tune: "listening" });
  assert.deepEqual(sender.header, pair({ kbps: 16, adaptive: true, tune: "listening" })[0].header);
  assert.equal(receiver.format.options.tune, "listening");
  const decoded = FRAMES.flatMap((frame, place) => {
    const kbps = place % 20 < 10 ? 48 : 24;
    sender.adapt({ kbps });
    const packet = sender.encode(frame);
    assert.equal(packet.length, (kbps * 20) / 8);
    return [...receiver.decode(packet)];
  });
  assert.ok(sqnrDb(SPEECH, decoded) > 15);
  assert.throws(() => sender.adapt({ expectedLoss: 2 }), { name: "OptionError", message: /expectedLoss = 2/ });
});

test("a lost frame is rebuilt from the packet after it", () => {
  const rebuiltDb = (useFollowing) => {
    const [sender, receiver] = pair({ kbps: 64, adaptive: true });
    sender.adapt({ expectedLoss: 0.1 });
    const packets = FRAMES.map((frame) => sender.encode(frame));
    for (const packet of packets.slice(0, LOUDEST)) receiver.decode(packet);
    return sqnrDb(FRAMES[LOUDEST], receiver.decode(null, { following: useFollowing ? packets[LOUDEST + 1] : null }));
  };
  assert.ok(rebuiltDb(true) > Math.max(10, rebuiltDb(false) + 6), `${rebuiltDb(true)} and ${rebuiltDb(false)} dB`);
});

test("a pause costs next to nothing, and is filled with noise at the background's level", () => {
  const [sender, receiver] = pair({ kbps: 32, adaptive: true });
  const random = randomNumbers(3);
  const background = Array.from({ length: 250 }, () => Int16Array.from({ length: 320 }, () => random(61) - 30));
  sender.adapt({ dtx: true });
  const packets = [...FRAMES, ...background].map((frame) => sender.encode(frame));
  // Empty packets are passed on at first, and then left out as a sender would.
  const frames = packets.map((packet, place) => receiver.decode(packet.length || place < 300 ? packet : null));
  assert.ok(receiver.paused && !pair({})[1].paused);
  assert.ok(packets.slice(-100).reduce((size, packet) => size + packet.length, 0) <= (100 * 80) / 10);
  for (const frame of [frames[290], frames[349]]) {
    assert.ok(Math.abs(10 * Math.log10(energy(frame) / energy(background[0]))) < 4);
  }
});
