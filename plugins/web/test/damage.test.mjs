// Reading on in a file that is damaged, or has lost its end.

import assert from "node:assert/strict";
import { test } from "node:test";
import { decode, encode, readInfo, readPages } from "../../../build/web/splinecodec.mjs";
import { CLIP, pagesIn, randomNumbers, repeated, samplesOf } from "./support.mjs";

const [sampleRate, SECONDS, dtype] = [16000, 40, "int16"];
const SPEECH = repeated(samplesOf(CLIP), SECONDS * sampleRate);
const STREAMS = [{}, { lossless: true, effort: "fastest" }].map((options) =>
  encode(SPEECH, { sampleRate, ...options }),
);

/** The samples with zeros for what is lost, the seconds that are, and the error at the end. */
async function salvaged(bytes, start = 0) {
  const [samples, lost] = [new Int16Array(SPEECH.length), []];
  let at = start;
  const onDamage = (damage) => {
    assert.equal(damage.start, at);
    for (; at < damage.end; at += sampleRate - (at % sampleRate)) lost.push(Math.floor(at / sampleRate));
  };
  try {
    for await (const page of readPages(new Blob([bytes]), { dtype, start, onDamage })) {
      samples.set(page, at);
      at += page.length;
    }
  } catch (error) {
    return { samples, lost, error: error.message };
  }
  return { samples, lost };
}

test("whatever pages are damaged, all the others are given, from any start", async () => {
  const random = randomNumbers(4);
  for (let round = 0; round < 40; round++) {
    const stream = STREAMS[round % 2];
    const [bytes, pages, expected] = [stream.slice(), pagesIn(stream), decode(stream, { dtype }).samples];
    const first = [0, SECONDS - 1][round >> 1] ?? random(SECONDS);
    const run = Array.from({ length: 1 + random(5) }, (_, place) => Math.min(first + place, SECONDS - 1));
    const hit = [...new Set([...run, random(SECONDS)])].sort((a, b) => a - b);
    for (const second of hit) {
      const { start, end } = pages[second];
      bytes[start + random(random(2) ? 17 : end - start)] ^= 1 << random(8);
      expected.fill(0, second * sampleRate, (second + 1) * sampleRate);
    }
    const start = round % 3 ? 0 : hit[0] * sampleRate + random(sampleRate);
    assert.deepEqual(await salvaged(bytes, start), { samples: expected.fill(0, 0, start), lost: hit });
  }
});

test("pages that are missing are left out as damaged ones are", async () => {
  const [stream, pages] = [STREAMS[0], pagesIn(STREAMS[0])];
  const found = await salvaged(Buffer.concat([stream.subarray(0, pages[3].start), stream.subarray(pages[5].start)]));
  assert.deepEqual(found.lost, [3, 4]);
});

test("a file that is cut anywhere tells how far it goes, and can be entered", async () => {
  const random = randomNumbers(5);
  for (const stream of STREAMS) {
    const [pages, whole] = [pagesIn(stream), decode(stream, { dtype }).samples];
    const cuts = Array.from({ length: 10 }, () => pages[1].end + random(stream.length - pages[1].end));
    for (const size of [pages[0].start + 9, pages[7].end, stream.length - 1, ...cuts]) {
      const bytes = stream.subarray(0, size);
      const length = sampleRate * pages.filter(({ end }) => end <= size).length;
      await assert.rejects(readInfo(new Blob([bytes])), { name: "DataError" });
      assert.equal((await readInfo(new Blob([bytes]), { recover: true })).length, length);
      const start = random(length);
      const { error, ...found } = await salvaged(bytes, start);
      assert.match(error, /cut short/);
      assert.deepEqual(found, { samples: whole.slice().fill(0, 0, start).fill(0, length), lost: [] });
    }
  }
});

test("a page of another recording with the same settings does not pass", async () => {
  const [bytes, other] = [STREAMS[0].slice(), encode(SPEECH.toReversed(), { sampleRate })];
  const { start, end } = pagesIn(bytes)[20];
  bytes.set(other.subarray(start, end), start);
  assert.throws(() => decode(bytes), { name: "DataError", message: /damaged/ });
  assert.match((await salvaged(bytes)).error, /damaged/);
});
