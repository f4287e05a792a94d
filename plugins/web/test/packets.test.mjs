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

test("feed takes any cutting and any types of array, and flush pads the rest", () => {
  const random = randomNumbers(6);
  const stereo = SPEECH.subarray(0, 20 * 640 + 2 * 77);
  for (const options of [{}, { kbps: 64 }, { lossless: true }]) {
    const [[fed, receiver], [framed]] = [1, 2].map(() => pair({ channels: 2, ...options }));
    const packets = [];
    for (let at = 0, size; at < stereo.length; at += size) {
      size = 2 * random(900);
      const chunk = stereo.subarray(at, at + size);
      packets.push(...fed.feed(random(2) ? chunk : Float32Array.from(chunk, (sample) => sample / 32768)));
    }
    assert.deepEqual(
      packets,
      Array.from({ length: 20 }, (_, place) => framed.encode(stereo.subarray(640 * place, 640 * (place + 1)))),
    );
    assert.throws(() => fed.feed(Float32Array.of(0, Number.NaN)), { name: "DataError", message: /NaN/ });
    assert.throws(() => fed.encode(stereo.subarray(0, 640)), { name: "DataError", message: /flush/ });
    assert.equal(fed.waiting, 77);
    const last = [...packets, ...fed.flush()].map((packet) => receiver.decode(packet))[20];
    assert.ok(sqnrDb(stereo.subarray(20 * 640), last) > 10);
    assert.deepEqual([fed.waiting, fed.flush()], [0, []]);
  }
});

test("samples that 16 bits would ruin are refused, unless a subtype is named", () => {
  const peak = Math.max(...SPEECH.map(Math.abs));
  const floats = (level) => Float32Array.from(SPEECH, (sample) => (level * sample) / peak);
  const inFrames = (samples, options) => {
    const [sender] = pair(options);
    for (let at = 0; at < samples.length; at += 320) sender.encode(samples.subarray(at, at + 320));
  };
  const atOnce = (samples, options) => pair(options)[0].feed(samples);
  const random = randomNumbers(7);
  const quietRoom = Float32Array.from({ length: 32000 }, () => (random(2001) - 1000) * 2e-8);
  const fade = floats(0.5).map((sample, i) => sample * 0.999 ** Math.max(0, i - 8000));
  for (const send of [inFrames, atOnce]) {
    for (const [samples, message] of [
      [floats(8), /would be clipped.*subtype to "FLOAT"/],
      [floats(1e-5), /rounded away.*subtype to "FLOAT"/],
      [Int32Array.from(SPEECH), /rounded away.*subtype to "PCM_32"/],
    ]) {
      assert.throws(() => send(samples, {}), { name: "DataError", message });
      for (const subtype of ["PCM_16", "DOUBLE"]) send(samples, { subtype });
    }
    for (const samples of [floats(1.2), fade, new Float32Array(32000), Int32Array.from(SPEECH, (x) => x << 16)]) {
      send(samples, {});
    }
  }
  inFrames(quietRoom, {});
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
