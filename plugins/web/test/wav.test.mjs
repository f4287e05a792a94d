// The page's WAV reader and writer, without the page.

import assert from "node:assert/strict";
import { existsSync, mkdirSync, openAsBlob, readFileSync } from "node:fs";
import { basename, join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { decode } from "../../../build/web/splinecodec.mjs";
import { bundle } from "../tools/bundle.mjs";
import {
  CLIP,
  chunk,
  command,
  needsCommand,
  ROOT,
  randomNumbers,
  samplesOf,
  scratch,
  silence,
  titleChunk,
  wav,
  written,
} from "./support.mjs";

async function importSource(path) {
  const [source, library] = [join(ROOT, "plugins/web/page", path), join(ROOT, "build/web-work/libsplc.wasm")];
  return import(pathToFileURL(written(`${basename(path)}.mjs`, await bundle(source, library, { format: "esm" }))));
}

const { openWav } = await importSource("wav/reader.ts");
const { fullScale } = await importSource("wav/codings.ts");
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

/** As arecord writes S24_LE: a plain header that says 24 bits and 4 bytes. */
function loose24(samples) {
  const file = wav(samples, { bits: 32 });
  file.writeUInt16LE(24, 34);
  return file;
}

const LOW_24 = Int32Array.from(SPEECH, (sample) => sample << 8);
const random = randomNumbers(8);
const followedBy = (...ends) => Buffer.concat([PLAIN, ...ends.map((end) => Buffer.from(end))]);

/** Files that hold SPEECH, and the warning that each must give. */
const FORMS = {
  plain: [PLAIN],
  "24 bits": [wav(Uint8Array.from([...SPEECH].flatMap((sample) => [0, sample, sample >> 8])), { bits: 24 })],
  "24 bits in 4 bytes": [extensible24(Int32Array.from(SPEECH, (sample) => sample << 16))],
  "24 bits at the low end of 4 bytes": [loose24(LOW_24), /fit either end/],
  "24 bits at the high end, under a plain header": [loose24(LOW_24.map((sample) => sample << 8))],
  "a line end after it": [followedBy("\r\n"), /left out/],
  "text after it": [followedBy("<!-- Served by a web server in 0.3 s -->\n".repeat(4000)), /left out/],
  "text in another script after it": [followedBy("Запись окончена. 録音終了\n"), /left out/],
  "a rule and digits after it": [followedBy("-".repeat(70), "\n", "1234567890".repeat(40)), /left out/],
  "zeros after it": [followedBy(Buffer.alloc(200_000))],
  "text and zeros after it": [followedBy("The end of the recording\n", Buffer.alloc(9000)), /left out/],
  "filler after it": [followedBy(Buffer.alloc(5000, 0xff)), /left out/],
  "random bytes after it": [followedBy(Array.from({ length: 5000 }, () => random(256))), /left out/],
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
    assert.equal(file.warnings.length, warning ? 1 : 0);
    assert.match(file.warnings.join(), warning ?? /^$/);
  });
}

test("a WAV file that cannot be read is refused by name", async () => {
  for (const [bytes, message] of [
    [wav(SPEECH, { coding: 0x11 }), /IMA ADPCM/],
    [wav(new BigInt64Array(4), { bits: 64 }), /64-bit integers/],
    [wav(SPEECH, { channels: 0 }), /contradicts itself/],
    [wav(SPEECH, { rate: 0 }), /0 Hz/],
    [loose24(Int32Array.from(SPEECH, (sample) => sample * 65537)), /neither end. Record as/],
    [PLAIN.subarray(0, 30), /ends before any audio/],
    [Buffer.concat([PLAIN, PLAIN]), /joined/],
    [resized(2 ** 32 - 1, 2 ** 32 - 1, PLAIN), /joined/],
  ]) {
    await assert.rejects(async () => (await openWav(new Blob([bytes]))).read(0, Infinity), { message });
  }
});

const ARECORD = LOW_24.map((sample, i) => (sample + (i % 251)) & (i % 3 ? -1 : 0xffffff));

test("arecord's 24 bits are read from the low end, under a byte of zero or of the sign", async () => {
  for (const bytes of [loose24(ARECORD), extensible24(ARECORD)]) {
    const file = await openWav(new Blob([bytes]));
    assert.deepEqual(
      await file.read(0, Infinity),
      Int32Array.from(SPEECH, (sample, i) => sample * 65536 + (i % 251) * 256),
    );
    assert.deepEqual(file.warnings, []);
  }
});

test("speech after a stale size is never taken for junk, however quiet, clipped or coarse", async () => {
  const clip = samplesOf(CLIP);
  for (let round = 0; round < 200; round++) {
    const [start, gain, bits] = [random(clip.length - 6000), 2 ** (5 - random(13)), round % 2 ? 8 : 16];
    const part = clip.slice(start, start + 6000).map((sample) => Math.max(-32768, Math.min(sample * gain, 32767)));
    const bytes = wav(bits === 8 ? Uint8Array.from(part, (sample) => (sample >> 8) + 128) : part, { bits });
    bytes.writeUInt32LE(2 + 2 * random(2900), 40);
    assert.equal((await openWav(new Blob([bytes]))).length, 6000, `${start}, ${gain}, ${bits}`);
  }
});

const RESTORED = {
  "µ-law": wav(EVERY_BYTE, { coding: 7, bits: 8, rate: 8000 }),
  "A-law": wav(EVERY_BYTE, { coding: 6, bits: 8, rate: 8000 }),
  "8 bits": wav(EVERY_BYTE.subarray(1), { bits: 8, channels: 3 }),
  "NaNs of every kind": wav(Uint32Array.of(0x7f800001, 0xffa00000, 0x7fc00000, 0x80000000), { coding: 3, bits: 32 }),
  arecord: loose24(ARECORD),
  "arecord's samples under an extensible header": extensible24(ARECORD),
  "32 bits that claim to be 24": extensible24(Int32Array.from(SPEECH, (sample) => sample * 65537)),
  ...Object.fromEntries(Object.entries(FORMS).map(([form, [bytes]]) => [form, bytes])),
};

test("the command restores each form from the page's lossless stream", needsCommand, async () => {
  mkdirSync(scratch("streams"));
  const forms = Object.entries(RESTORED);
  for (const [place, [, bytes]] of forms.entries()) {
    const { stream } = await encodeWav({ file: new File([bytes], "a.wav"), setting: { lossless: true } }, ignore);
    written(`streams/${place}.splc`, await bytesOf(stream));
  }
  command("decode", scratch("streams"), scratch("restored"), "--restore");
  for (const [place, [form, bytes]] of forms.entries()) {
    assert.ok(readFileSync(scratch(`restored/${place}.wav`)).equals(bytes), form);
  }
});

test("the command's lossless stream is saved with its samples and its tags", needsCommand, async () => {
  const bytes = wav(SPEECH, { before: [titleChunk("A title ".repeat(40))], after: [chunk("cue ", "1")] });
  command("encode", written("tagged.wav", bytes), scratch("tagged.splc"), "--lossless");
  assert.deepEqual(await bytesOf(await exportWav(await openAsBlob(scratch("tagged.splc")), ignore)), bytes);
});

test("a small stream is not saved as a huge file", async () => {
  await assert.rejects(exportWav(new Blob([silence(300)]), ignore), {
    message: /6.\d kB would grow to 629.1 MB.*--max-samples/,
  });
});

const SHARED = join(ROOT, "../shared/wav-forms");

test("each of the shared forms is read right or refused", {
  skip: !existsSync(SHARED) && "they are not here",
}, async () => {
  const rows = readFileSync(join(SHARED, "expected.tsv"), "utf8").trim().split("\n").slice(1);
  const compressed = /adpcm|gsm|w64/;
  for (const [name, outcome, frames, rate, channels, level] of rows.map((row) => row.split("\t"))) {
    const file = new File([await openAsBlob(join(SHARED, name))], name);
    const encoded = await encodeWav({ file, setting: { bits: 12 } }, ignore).catch((error) => {
      assert.ok(
        (outcome.endsWith("refuse") && !/24.*(arecord|4byte)/.test(name)) || compressed.test(name),
        `${name}: ${error.stack}`,
      );
      assert.ok(!(error instanceof RangeError || error instanceof TypeError), `${name}: ${error.stack}`);
    });
    if (!encoded) continue;
    const { samples, ...shape } = decode(await bytesOf(encoded.stream));
    const found = [samples.length / shape.channels, shape.sampleRate, shape.channels];
    assert.deepEqual(found, [frames, rate, channels].map(Number), name);
    const rms = Math.sqrt(samples.reduce((sum, sample) => sum + sample ** 2, 0) / samples.length);
    assert.ok(level === "-inf" ? !rms : Math.abs(20 * Math.log10(rms) - level) < 0.05, name);
    if (outcome !== "read-or-refuse") assert.equal((await openWav(file)).warnings.length > 0, outcome !== "read", name);
  }
});
