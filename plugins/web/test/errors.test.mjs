import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { afterEach, test } from "node:test";
import * as splinecodec from "../../../build/web/splinecodec.mjs";
import { CLIP, randomNumbers, samplesOf, silence } from "./support.mjs";

const { DataError, Decoder, decode, Encoder, encode, OptionError, PacketDecoder, PacketEncoder, readPages } =
  splinecodec;

// The library's memory is no public name, so it is caught as the library is started.
let memory;
WebAssembly.Instance = class extends WebAssembly.Instance {
  constructor(...given) {
    super(...given);
    memory = this.exports.memory;
  }
};

const sampleRate = 16000;
const SPEECH = samplesOf(CLIP).subarray(0, 3 * sampleRate);
const STREAM = encode(SPEECH, { sampleRate, lossless: true });

function flipped(bytes, at) {
  return bytes.map((byte, place) => (place === at ? byte ^ 0x10 : byte));
}

function refuses(work, Kind, message) {
  assert.throws(work, (error) => {
    assert.ok(error instanceof Kind && error instanceof Error, error);
    assert.match(error.message, message);
    return true;
  });
}

// Whatever went wrong, the module works on.
afterEach(() => assert.deepEqual(decode(STREAM, { dtype: "int16" }).samples, SPEECH));

for (const [what, bytes, message] of [
  ["no bytes", new Uint8Array(), /empty|cut short|not a/],
  ["a WAV file", readFileSync(CLIP), /not a \.splc/],
  ["a damaged header", flipped(STREAM, 8), /header/],
  ["a damaged page", flipped(STREAM, Math.floor(STREAM.length / 2)), /^at 1\.00 s \(byte \d+\): .*damaged/],
  ["a stream that is cut short", STREAM.subarray(0, -1000), /^at 2\.00 s: .*cut short/],
  ["two streams in one", Buffer.concat([STREAM, STREAM]), /follow/],
]) {
  test(`every way to decode names the cause for ${what}`, async () => {
    refuses(() => decode(bytes), DataError, message);
    const decoder = new Decoder();
    refuses(() => [decoder.decode(bytes), decoder.finish()], DataError, message);
    const readAll = async () => {
      for await (const _ of readPages(new Blob([bytes])));
    };
    await assert.rejects(readAll, { name: "DataError", message });
  });
}

test("no damage to a stream goes unseen, and no packet does more than throw", () => {
  const random = randomNumbers(2);
  for (const options of [{}, { kbps: 32 }, { sqnrDb: 20 }, { lossless: true }]) {
    const stream = encode(SPEECH.subarray(8000, 9000), { sampleRate, ...options });
    const receiver = new PacketDecoder(new PacketEncoder({ sampleRate, ...options }).header);
    for (let round = 0; round < 200; round++) {
      assert.throws(() => decode(flipped(stream, random(stream.length))), DataError);
      assert.throws(() => decode(stream.subarray(0, random(stream.length))), DataError);
      const noise = Uint8Array.from({ length: [80, 281, 1 + random(300)][round % 3] }, () => random(256));
      try {
        assert.ok(receiver.decode(noise).every(Number.isFinite));
      } catch (error) {
        assert.ok(error instanceof DataError, error);
      }
    }
  }
});

test("a little silence may not expand without limit", () => {
  const bytes = encode(new Int16Array(60 * sampleRate), { sampleRate });
  for (const stream of [bytes, bytes.subarray(0, -1)]) {
    refuses(() => decode(stream, { maxSamples: 100_000 }), DataError, /more than 100000 samples.*maxSamples/);
    refuses(() => new Decoder({ maxSamples: 100_000 }).decode(stream), DataError, /maxSamples/);
  }
  assert.equal(decode(bytes, { maxSamples: 60 * sampleRate }).samples.length, 60 * sampleRate);
});

test("by default, a small stream cannot fill the memory", () => {
  const bytes = silence(70);
  assert.ok(bytes.length < 3000);
  for (const work of [() => decode(bytes), () => decode(bytes.subarray(0, -1)), () => new Decoder().decode(bytes)]) {
    refuses(work, DataError, /more than 67108864 samples.*maxSamples/);
  }
  assert.equal(decode(bytes, { dtype: "int16", maxSamples: Infinity }).samples.length, 70 * 2 ** 20);
});

test("a rate is refused with the very range that holds", () => {
  const make = (options) => new PacketEncoder({ sampleRate, ...options });
  refuses(() => make({ kbps: 8 }), OptionError, /from 24 to 160.*"listening" it goes down to 12$/);
  const adaptive = make({ kbps: 32, tune: "listening", adaptive: true });
  refuses(() => adaptive.adapt({ kbps: 8 }), OptionError, /from 12 to 160/);
  refuses(() => make({ sampleRate: 1000, frameMs: 1, kbps: 8 }), OptionError, /raise frameMs/);
  for (const tune of ["waveform", "listening"]) {
    for (const shape of [{}, { frameMs: 2 }, { sampleRate: 11025, channels: 3, frameMs: 1.7 }]) {
      assert.throws(
        () => make({ tune, ...shape, kbps: 1 }),
        ({ message }) => {
          const [least, most] = message
            .match(/from (\S+) to (\S+)/)
            .slice(1)
            .map(Number);
          for (const kbps of [least, most]) make({ tune, ...shape, kbps }).close();
          for (const kbps of [0.999 * least, 1.001 * most]) assert.throws(() => make({ tune, ...shape, kbps }));
          return true;
        },
      );
    }
  }
});

test("a bad option is named", () => {
  for (const [options, message] of [
    [{ bits: 13 }, /bits = 13/],
    [{ bits: "7" }, /bits = "7"/],
    [{ bitz: 7 }, /bitz/],
    [{ sqnr_db: 30 }, /sqnrDb/],
    [{ kbps: 1 }, /kbps = 1/],
    [{ kbps: true }, /kbps = true/],
    [{ kbps: Number.NaN }, /kbps = NaN/],
    [{ kbps: 32, lossless: true }, /lossless/],
    [{ lossless: 1 }, /true or false/],
    [{ effort: "best\0" }, /effort/],
    [{ knots: [3, 2] }, /knots/],
    [{ knots: 4 }, /knots/],
    [{ sampleRate: undefined }, /sampleRate/],
    [{ sampleRate: 16000.5 }, /sampleRate/],
    [{ sampleRate: 2 ** 32 + 16000 }, /sampleRate/],
    [{ sampleRate: 1_000_000 }, /1000000 Hz/],
    [{ channels: 0 }, /channels/],
    [{ subtype: "PCM_12" }, /subtype/],
  ]) {
    refuses(() => encode(SPEECH, { sampleRate, ...options }), OptionError, message);
  }
  refuses(() => decode(STREAM, { dtype: "int8" }), OptionError, /dtype/);
  refuses(() => decode(STREAM, { type: "int16" }), OptionError, /no option type/);
});

test("arguments of the wrong type are refused, and never misread", () => {
  refuses(() => encode([1, 2, 3], { sampleRate }), TypeError, /Int16Array.*not Array/);
  refuses(() => encode(new Uint8Array(4), { sampleRate }), TypeError, /not Uint8Array/);
  refuses(() => encode(SPEECH, sampleRate), TypeError, /sampleRate: 16000/);
  refuses(() => decode("speech.splc"), TypeError, /Uint8Array/);
  refuses(() => decode(STREAM, "int16"), TypeError, /dtype/);
});

test("samples that cannot be coded are refused", () => {
  refuses(() => encode(Float32Array.of(0, Number.NaN), { sampleRate }), DataError, /NaN/);
  refuses(() => encode(Int16Array.of(1, 2, 3), { sampleRate, channels: 2 }), DataError, /2 channels/);
  refuses(() => encode(Float32Array.of(0.1), { sampleRate, subtype: "PCM_16", lossless: true }), DataError, /lossless/);
});

test("a finished or closed coder says so", () => {
  const encoder = new Encoder({ sampleRate });
  encoder.finish();
  encoder.close();
  refuses(() => encoder.encode(SPEECH), Error, /finished or closed/);
});

test("neither work nor errors leave memory behind", () => {
  const short = encode(SPEECH.subarray(0, 400), { sampleRate, kbps: 32 });
  const round = () => {
    decode(short);
    encode(SPEECH.subarray(0, 400), { sampleRate });
    assert.throws(() => decode(short.subarray(0, -5)));
    assert.throws(() => encode(SPEECH, { sampleRate, kbps: 1 }));
    new PacketEncoder({ sampleRate }).close();
  };
  round();
  const before = memory.buffer.byteLength;
  for (let count = 0; count < 500; count++) round();
  assert.equal(memory.buffer.byteLength, before);
});
