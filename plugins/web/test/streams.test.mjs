import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { test } from "node:test";
import * as splinecodec from "../../../build/web/splinecodec.mjs";
import { CLIP, command, needsCommand, randomNumbers, repeated, samplesOf, scratch, sqnrDb } from "./support.mjs";

const { Decoder, decode, Encoder, encode, Meter, readInfo, readPages } = splinecodec;
const SPEECH = samplesOf(CLIP);
const sampleRate = 16000;

test("the public names are those that are promised", () => {
  const classes = [
    "DataError",
    "Decoder",
    "Encoder",
    "Meter",
    "OptionError",
    "PacketDecoder",
    "PacketEncoder",
    "Packetizer",
  ];
  assert.deepEqual(Object.keys(splinecodec), [...classes, "decode", "encode", "readInfo", "readPages"]);
});

for (const [options, flags] of [
  [{}, ""],
  [{ bits: 5, segments: 4, method: "formula", frameMs: 10 }, "--bits 5 --segments 4 --method formula --frame-ms 10"],
  [{ kbps: 32, effort: "fast" }, "--kbps 32 --effort fast"],
  [{ sqnrDb: 30, noiseFloorDb: -70 }, "--sqnr-db 30 --noise-floor-db -70"],
]) {
  test(`with ${JSON.stringify(options)}, the bytes and the figures are the command's`, needsCommand, async () => {
    const path = scratch("command.splc");
    const report = command("encode", CLIP, path, "--force", ...flags.split(" ").filter(Boolean));
    const bytes = encode(SPEECH, { sampleRate, ...options });
    assert.ok(readFileSync(path).equals(bytes));

    const meter = new Meter({ sampleRate });
    meter.add(SPEECH, decode(bytes).samples);
    const { theoreticalSqnrDb = 0, length } = await readInfo(new Blob([bytes]));
    assert.equal(length, report.samples);
    assert.ok(Math.abs(meter.sqnrDb - report.sqnr_db) < 1e-6);
    assert.ok(Math.abs(meter.segmentalSqnrDb - report.segmental_sqnr_db) < 1e-6);
    assert.ok(Math.abs(theoreticalSqnrDb - (report.theoretical_sqnr_db ?? 0)) < 1e-6);
  });
}

test("the command gets every sample back from a lossless stereo stream", needsCommand, () => {
  writeFileSync(scratch("stereo.splc"), encode(SPEECH, { sampleRate: 44100, channels: 2, lossless: true }));
  const report = command("decode", scratch("stereo.splc"), scratch("stereo.raw"));
  assert.deepEqual([report.samplerate, report.channels], [44100, 2]);
  assert.ok(readFileSync(scratch("stereo.raw")).equals(new Uint8Array(SPEECH.buffer)));
});

test("each type of array keeps its depth, and is converted at its own full scale", () => {
  const part = SPEECH.subarray(8000, 12000);
  const arrays = {
    int16: ["PCM_16", part],
    int32: ["PCM_32", Int32Array.from(part, (sample) => sample * 65536)],
    float32: ["FLOAT", Float32Array.from(part, (sample) => sample / 32768)],
    float64: ["DOUBLE", Float64Array.from(part, (sample) => sample / 32768)],
  };
  const exact = encode(part, { sampleRate, lossless: true });
  for (const [dtype, [subtype, samples]] of Object.entries(arrays)) {
    assert.deepEqual(decode(exact.buffer, { dtype }).samples, samples);
    const audio = decode(encode(samples, { sampleRate, bits: 10 }), { dtype });
    assert.equal(audio.subtype, subtype);
    assert.ok(sqnrDb(samples, audio.samples) > 50);
  }
});

test("an Encoder follows its first samples, as encode follows its array", () => {
  const part = SPEECH.subarray(8000, 12000);
  const note = (encoder) => encoder.addMetadata("note", Uint8Array.of(7));
  for (const [subtype, samples] of [
    ["FLOAT", Float32Array.from(part, (sample) => sample / 1000)],
    ["DOUBLE", Float64Array.from(part, (sample) => sample / 1e9)],
    ["PCM_32", Int32Array.from(part)],
  ]) {
    const [told, untold] = [new Encoder({ sampleRate, subtype }), new Encoder({ sampleRate })];
    for (const encoder of [told, untold]) note(encoder);
    assert.equal(untold.encode(new Int16Array()).length, 0);
    const bytes = Buffer.concat([untold.encode(samples), untold.finish()]);
    assert.equal(untold.format.subtype, subtype);
    assert.deepEqual(bytes, Buffer.concat([told.encode(samples), told.finish()]));
    assert.ok(sqnrDb(samples, decode(bytes, { dtype: subtype === "PCM_32" ? "int32" : "float64" }).samples) > 33);
  }
});

test("by default, every way to decode gives the narrowest floats that hold the samples exactly", async () => {
  const deep = Int32Array.from({ length: 320 }, (_, i) => SPEECH[9000 + i] * 65536 + i);
  for (const [subtype, samples, Floats, scale] of [
    ["PCM_24", deep.map((sample) => sample & ~0xff), Float32Array, 2 ** 31],
    ["FLOAT", Float32Array.from(deep, (sample) => sample / 2 ** 31), Float32Array, 1],
    ["PCM_32", deep, Float64Array, 2 ** 31],
    ["DOUBLE", Float64Array.from(deep, (sample) => sample / 2 ** 31), Float64Array, 1],
  ]) {
    const bytes = encode(samples, { sampleRate, subtype, lossless: true });
    const exact = Floats.from(samples, (sample) => sample / scale);
    assert.deepEqual(decode(bytes).samples, exact);
    assert.deepEqual(new Decoder().decode(bytes), exact);
    for await (const page of readPages(new Blob([bytes]))) assert.deepEqual(page, exact);
    const sender = new splinecodec.PacketEncoder({ sampleRate, subtype });
    assert.ok(new splinecodec.PacketDecoder(sender.header).decode(sender.encode(samples)) instanceof Floats);
  }
});

test("any cutting into chunks gives the same stream and the same samples", () => {
  const random = randomNumbers(1);
  const options = { sampleRate, channels: 2, bits: 6 };
  const whole = encode(SPEECH, options);
  const [encoder, decoder, bytes, samples] = [new Encoder(options), new Decoder({ dtype: "int16" }), [], []];
  for (let at = 0, size; at < SPEECH.length; at += size) {
    size = 2 * random(9000);
    bytes.push(encoder.encode(SPEECH.subarray(at, at + size)));
  }
  assert.ok(Buffer.concat([...bytes, encoder.finish()]).equals(whole));
  assert.equal(decoder.format, undefined);
  for (let at = 0, size; at < whole.length; at += size) {
    size = random(40000);
    samples.push(...decoder.decode(whole.subarray(at, at + size)));
  }
  decoder.finish();
  assert.deepEqual(Int16Array.from(samples), decode(whole, { dtype: "int16" }).samples);
});

test("a stream without samples is whole", () => {
  const audio = decode(encode(new Int16Array(), { sampleRate, channels: 3 }));
  assert.deepEqual(audio, { samples: new Float32Array(), sampleRate, channels: 3, subtype: "PCM_16" });
});

test("a file tells its mode and its options under their own names", async () => {
  const infoWith = (options) => readInfo(new Blob([encode(SPEECH.subarray(0, 999), { sampleRate, ...options })]));
  const { theoreticalSqnrDb, ...info } = await infoWith({ frameMs: 5 });
  const shape = { sampleRate, channels: 1, subtype: "PCM_16", frameLength: 80, length: 999 };
  assert.deepEqual(info, { ...shape, mode: "direct", options: { bits: 7, segments: 16 } });
  assert.equal(theoreticalSqnrDb.toFixed(2), "35.33");
  assert.equal((await infoWith({ knots: [0.6, 1.5, 3, 7], bits: 6 })).options.segments, 8);
  assert.equal((await infoWith({ kbps: 48 })).options.kbps, 48);
  assert.equal((await infoWith({ sqnrDb: 30 })).options.sqnrDb, 30);
  assert.equal((await infoWith({ lossless: true })).options.lossless, true);
});

test("metadata comes back with its place before or after the audio", async () => {
  const encoder = new Encoder({ sampleRate });
  encoder.addMetadata("note", Uint8Array.of(1, 2));
  const start = encoder.encode(SPEECH);
  encoder.addMetadata("last", new Uint8Array());
  const records = [];
  const pages = readPages(new Blob([start, encoder.finish()]), { onMetadata: (record) => records.push(record) });
  while (!(await pages.next()).done);
  assert.deepEqual(records, [
    { name: "note", data: Uint8Array.of(1, 2), position: 0 },
    { name: "last", data: new Uint8Array(), position: SPEECH.length },
  ]);
});

test("entering a long file reads only a little of it", async () => {
  const bytes = encode(repeated(SPEECH, 600 * sampleRate), { sampleRate });
  let fetched = 0;
  const slice = (start, end) => {
    fetched += end - start;
    return new Blob([bytes.subarray(start, end)]);
  };
  const start = 400 * sampleRate + 123;
  const { value } = await readPages({ size: bytes.length, slice }, { start }).next();
  assert.deepEqual(value, decode(bytes).samples.slice(start, 401 * sampleRate));
  assert.ok(fetched < bytes.length / 10, `${fetched} of ${bytes.length} bytes`);
});
