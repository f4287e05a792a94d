import assert from "node:assert/strict";
import { createHash } from "node:crypto";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Decoder, decode, PacketDecoder, readInfo, readPages } from "../../../build/web/splinecodec.mjs";
import { ROOT } from "./support.mjs";

const FOLDER = join(ROOT, "tests/vectors");
const FILES = readdirSync(FOLDER);
const HASHES = new Map(
  FILES.filter((name) => name === "SHA256SUMS" || name.endsWith(".sha256"))
    .flatMap((name) => readFileSync(join(FOLDER, name), "utf8").trim().split("\n"))
    .map((line) => line.split(/\s+/).reverse()),
);
const dtype = "float64";

function digest(parts) {
  return parts.reduce((hash, part) => hash.update(part), createHash("sha256")).digest("hex");
}

async function pagesOf(file, start) {
  const pages = [];
  for await (const page of readPages(file, { dtype, start })) pages.push(page);
  return pages;
}

for (const name of FILES.filter((name) => name.endsWith(".splc"))) {
  test(`${name} decodes to its frozen samples: whole, in chunks, and from any position of a file`, async () => {
    const bytes = readFileSync(join(FOLDER, name));
    const { samples, channels } = decode(bytes, { dtype });
    assert.equal(digest([samples]), HASHES.get(name));

    const [decoder, parts] = [new Decoder({ dtype }), []];
    for (let at = 0; at < bytes.length; at += 97) parts.push(decoder.decode(bytes.subarray(at, at + 97)));
    decoder.finish();
    assert.equal(digest(parts), HASHES.get(name));

    const file = new Blob([bytes]);
    const { length } = await readInfo(file);
    assert.equal(length * channels, samples.length);
    for (const start of [0, Math.floor(length * 0.7), length]) {
      assert.equal(digest(await pagesOf(file, start)), digest([samples.subarray(start * channels)]));
    }
  });
}

for (const name of FILES.filter((name) => name.endsWith(".packets"))) {
  test(`${name} decodes to its frozen samples`, () => {
    const [bytes, parts] = [readFileSync(join(FOLDER, name)), []];
    for (let at = 0; at < bytes.length; at += 4 + parts.at(-1).length) {
      parts.push(bytes.subarray(at + 4, at + 4 + bytes.readUInt32LE(at)));
    }
    const decoder = new PacketDecoder(parts[0], { dtype });
    assert.equal(digest(parts.slice(1).map((packet) => decoder.decode(packet))), HASHES.get(name));
  });
}

test("every vector that has a hash is of a kind that is decoded here", () => {
  assert.ok(HASHES.size >= 20);
  for (const name of HASHES.keys()) assert.ok(FILES.includes(name) && /\.(splc|packets)$/.test(name), name);
});
