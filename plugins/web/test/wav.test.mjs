// The page's WAV reader and writer, without the page.

import assert from "node:assert/strict";
import { existsSync, openAsBlob, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { decode } from "../../../build/web/splinecodec.mjs";
import { bundle } from "../tools/bundle.mjs";
import { CLIP, chunk, command, needsCommand, ROOT, samplesOf, scratch, titleChunk, wav, written } from "./support.mjs";

async function importSource(path) {
  const [source, library] = [join(ROOT, "plugins/web/page", path), join(ROOT, "build/web-work/libsplc.wasm")];
  return import(pathToFileURL(written(`${basename(path)}.mjs`, await bundle(source, library, { format: "esm" }))));
}

const { openWav, fullScale } = await importSource("wav/reader.ts");
const { encodeWav } = await importSource("jobs/encoding.ts");
const { exportWav } = await importSource("jobs/decoding.ts");

const SPEECH = samplesOf(CLIP).slice(8000, 9001);
const PLAIN = wav(SPEECH);
const EVERY_BYTE = Uint8Array.from({ length: 256 }, (_, code) => code);
const ignore = () => {};
const bytesOf = async (blob) => Buffer.from(await blob.arrayBuffer());

/** The plain file, with other sizes in its header and more bytes at its end. */
function resized(riffSize, dataSize, ...ends) {
  const file = Buffer.concat([PLAIN, ...ends]);
  file.writeUInt32LE(riffSize, 4);
  file.writeUInt32LE(dataSize, 40);
  return file;
}

function bigEndian() {
  const file = Buffer.from(PLAIN);
  file.write("RIFX");
  for (const at of [4, 16, 24, 28, 40]) file.subarray(at, at + 4).reverse();
  for (const at of [20, 22, 32, 34]) file.subarray(at, at + 2).reverse();
  file.subarray(44).swap16();
  return file;
}

function rf64() {
  const sizes = BigUint64Array.from([PLAIN.length + 28, SPEECH.byteLength, SPEECH.length, 0], BigInt);
  const ds64 = chunk("ds64", new Uint8Array(sizes.buffer, 0, 28));
  return Buffer.concat([Buffer.from("RF64\xff\xff\xff\xffWAVE", "latin1"), ds64, resized(0, 2 ** 32 - 1).subarray(12)]);
}

function extensible24(samples) {
  const extension = Buffer.from("160018000400000001000000" + "00001000800000aa00389b71", "hex");
  const plain = wav(samples, { coding: 0xfffe, bits: 32 });
  const format = chunk("fmt ", Buffer.concat([plain.subarray(20, 36), extension]));
  return chunk("RIFF", Buffer.concat([Buffer.from("WAVE"), format, plain.subarray(36)]));
}

/** Files that hold SPEECH, and the warning that each must give. */
const FORMS = {
  plain: [PLAIN],
  "24 bits": [wav(Uint8Array.from([...SPEECH].flatMap((sample) => [0, sample, sample >> 8])), { bits: 24 })],
  "24 bits in 4 bytes": [extensible24(Int32Array.from(SPEECH, (sample) => sample << 16))],
  "32 bits": [
    wav(
      Int32Array.from(SPEECH, (sample) => sample << 16),
      { bits: 32 },
    ),
  ],
  floats: [
    wav(
      Float32Array.from(SPEECH, (sample) => sample / 32768),
      { coding: 3, bits: 32 },
    ),
  ],
  doubles: [
    wav(
      Float64Array.from(SPEECH, (sample) => sample / 32768),
      { coding: 3, bits: 64 },
    ),
  ],
  "big-endian": [bigEndian()],
  RF64: [rf64()],
  "chunks on both sides": [
    wav(SPEECH, { before: [chunk("JUNK", "odd"), titleChunk("data")], after: [chunk("cue ", "1")] }),
  ],
  "a missing pad byte": [wav(SPEECH, { before: [chunk("bext", "odd").subarray(0, -1)] })],
  "an ID3 tag in front": [Buffer.concat([Buffer.from("ID3\x03\0\0\0\0\0\x02ab"), PLAIN])],
  "an ID3v1 tag after the sizes of a pipe": [
    resized(2 ** 32 - 1, 2 ** 32 - 1, Buffer.from("TAG".padEnd(128))),
    /left out/,
  ],
  "the sizes of a pipe": [resized(2 ** 32 - 1, 2 ** 32 - 1, titleChunk("Last"))],
  "sizes of zero": [resized(0, 0), /never closed/],
  "sizes that are too small": [resized(236, 200), /never closed/],
  "sizes that are too large": [resized(9036, 9000), /cut short/],
};

for (const [form, [bytes, warning]] of Object.entries(FORMS)) {
  test(`a WAV file with the form "${form}" is read right`, async () => {
    const file = await openWav(new Blob([bytes]));
    const samples = await file.read(1, Infinity);
    assert.deepEqual([file.sampleRate, file.channels, file.length], [16000, 1, SPEECH.length]);
    assert.deepEqual(
      Int16Array.from(samples, (sample) => (32768 * sample) / fullScale(samples)),
      SPEECH.slice(1),
    );
    assert.match(file.warnings.join(), warning ?? /^$/);
  });
}

test("a WAV file that cannot be read is refused by name", async () => {
  for (const [bytes, message] of [
    [wav(SPEECH, { coding: 0x11 }), /IMA ADPCM/],
    [wav(new BigInt64Array(4), { bits: 64 }), /64-bit integers/],
    [wav(SPEECH, { channels: 0 }), /contradicts itself/],
    [wav(SPEECH, { rate: 0 }), /0 Hz/],
    [extensible24(Int32Array.from(SPEECH)), /24 bits in 4 bytes/],
    [PLAIN.subarray(0, 30), /ends before any audio/],
    [Buffer.concat([PLAIN, PLAIN]), /joined/],
    [resized(2 ** 32 - 1, 2 ** 32 - 1, PLAIN), /joined/],
  ]) {
    await assert.rejects(async () => (await openWav(new Blob([bytes]))).read(0, Infinity), { message });
  }
});

for (const [form, bytes] of Object.entries({
  "µ-law": wav(EVERY_BYTE, { coding: 7, bits: 8, rate: 8000 }),
  "A-law": wav(EVERY_BYTE, { coding: 6, bits: 8, rate: 8000 }),
  "8 bits": wav(EVERY_BYTE.subarray(1), { bits: 8, channels: 3 }),
  ...Object.fromEntries(
    [
      "plain",
      "24 bits in 4 bytes",
      "floats",
      "big-endian",
      "chunks on both sides",
      "a missing pad byte",
      "an ID3 tag in front",
    ].map((name) => [name, FORMS[name][0]]),
  ),
})) {
  test(`the form "${form}" gives the command's lossless stream, and its WAV file back`, needsCommand, async () => {
    command("encode", written("form.wav", bytes), scratch("form.splc"), "--lossless", "--force");
    command("decode", scratch("form.splc"), scratch("back.wav"), "--force");
    const { stream } = await encodeWav({ file: new File([bytes], "form.wav"), setting: { lossless: true } }, ignore);
    assert.equal((await bytesOf(stream)).toString("hex"), readFileSync(scratch("form.splc"), "hex"));
    assert.equal(
      (await bytesOf(await exportWav(stream, ignore))).toString("hex"),
      readFileSync(scratch("back.wav"), "hex"),
    );
  });
}

const SHARED = join(ROOT, "../shared/wav-forms");

test("each of the shared forms is read right or refused", {
  skip: !existsSync(SHARED) && "they are not here",
}, async () => {
  const rows = readFileSync(join(SHARED, "expected.tsv"), "utf8").trim().split("\n").slice(1);
  const compressed = /adpcm|gsm|w64/;
  for (const [name, outcome, frames, rate, channels, level] of rows.map((row) => row.split("\t"))) {
    const file = new File([await openAsBlob(join(SHARED, name))], name);
    const encoded = await encodeWav({ file, setting: { bits: 12 } }, ignore).catch((error) => {
      assert.ok(outcome.endsWith("refuse") || compressed.test(name), `${name}: ${error.stack}`);
      assert.ok(!(error instanceof RangeError || error instanceof TypeError), `${name}: ${error.stack}`);
    });
    if (!encoded) continue;
    const { samples, ...shape } = decode(await bytesOf(encoded.stream));
    const found = [samples.length / shape.channels, shape.sampleRate, shape.channels];
    assert.deepEqual(found, [frames, rate, channels].map(Number), name);
    const rms = Math.sqrt(samples.reduce((sum, sample) => sum + sample ** 2, 0) / samples.length);
    assert.ok(level === "-inf" ? !rms : Math.abs(20 * Math.log10(rms) - level) < 0.05, name);
    assert.equal((await openWav(file)).warnings.length > 0, outcome === "read+warn", name);
  }
});
