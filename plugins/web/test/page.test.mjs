import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { after, before, describe, test } from "node:test";
import { decode, encode, readInfo } from "../../../build/web/splinecodec.mjs";
import { choose, hear, launch, needsBrowser, openPage, PATIENCE_MS } from "./browser.mjs";
import {
  CLIP,
  chunk,
  command,
  needsCommand,
  pagesIn,
  repeated,
  samplesOf,
  scratch,
  titleChunk,
  wav,
  written,
} from "./support.mjs";

const sampleRate = 16000;
const SPEECH = samplesOf(CLIP);
const STREAM = Buffer.from(encode(SPEECH, { sampleRate }));
const CODED = decode(STREAM, { dtype: "int16" }).samples;

const button = (page, name) => page.getByRole("button", { name, exact: true });
const pick = (page, name) => page.getByRole("radio", { name, exact: true }).check();
const see = (page, text) => page.getByRole("tabpanel").getByText(text).first().waitFor();
const figure = (page, label) => page.getByRole("tabpanel").locator(`dt:text-is("${label}") + dd`);

/** Presses Play whenever the clip has run out, as it may on a slow machine before anything was checked. */
function playingOn(page) {
  return () => page.evaluate(() => document.querySelector("section:not([hidden]) [aria-label=Play]")?.click());
}

/** Runs in the page. The check of a whole file never starts, so what works meanwhile does not lean on it. */
function holdBackChecking() {
  const post = Worker.prototype.postMessage;
  Worker.prototype.postMessage = function (message) {
    if (message.name !== "checkStream") post.call(this, message);
  };
}

async function saved(page, name) {
  const download = page.waitForEvent("download");
  await button(page, name).click();
  return { name: (await download).suggestedFilename(), buffer: readFileSync(await (await download).path()) };
}

describe("the page, opened from the disk", needsBrowser, () => {
  let browser;
  before(async () => {
    browser = await launch();
  });
  after(() => browser.close());

  /** A test on a fresh page, which must end with no error, no dialog and no request. */
  function onPage(name, { skip, ...options }, work) {
    test(name, { skip }, async () => {
      const page = await openPage(browser, options);
      await work(page).finally(() => page.close());
      assert.deepEqual(page.faults, []);
    });
  }

  onPage("shows a dropped .splc file, plays its very samples, and saves them as WAV", {}, async (page) => {
    await page.evaluate(
      (bytes) => {
        const dataTransfer = new DataTransfer();
        dataTransfer.items.add(new File([Uint8Array.from(bytes)], "a.talk.splc"));
        document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true, cancelable: true }));
      },
      [...STREAM],
    );
    for (const text of [
      "7.10 s · 16 kHz · 16-bit · mono",
      "Lossy",
      "7 bits, 16 segments",
      "35.33 dB",
      "file is intact",
    ]) {
      await see(page, text);
    }
    await hear(page, CODED, playingOn(page));
    assert.deepEqual(await saved(page, "Save as WAV"), { name: "a.talk.wav", buffer: wav(CODED) });
  });

  onPage("enters an hour-long file anywhere, by mouse or by keyboard", {}, async (page) => {
    // Only a part of the second half is the clip, and the rest is the clip upside down.
    const hour = repeated(
      SPEECH.map((sample) => -sample),
      3600 * 8000,
    );
    const part = repeated(SPEECH, 300 * 8000);
    hour.set(part, 2600 * 8000);
    await choose(page, written("hour.splc", encode(hour, { sampleRate: 8000, bits: 4, effort: "fast" })));
    await see(page, "1:00:00 · 8 kHz");
    const slider = page.getByRole("slider", { name: "Position" });
    const { width } = await slider.boundingBox();
    await slider.click({ position: { x: 0.75 * width, y: 40 } });
    assert.match(await slider.getAttribute("aria-valuetext"), /^4(4:5|5:0)\d of 1:00:00$/);
    await slider.press("Space");
    await hear(page, decode(encode(part, { sampleRate: 8000, bits: 4, effort: "fast" }), { dtype: "int16" }).samples);
    for (const key of ["Space", "Home", "ArrowRight", "ArrowRight"]) await slider.press(key);
    assert.equal(await slider.getAttribute("aria-valuetext"), "0:10 of 1:00:00");
  });

  onPage("plays and seeks in a file that has lost its end, before it is checked", {}, async (page) => {
    const options = { sampleRate: 8000, kbps: 32, effort: "fast" };
    // Silent pages make an hour quickly. The two stretches of speech differ.
    const [early, late] = [SPEECH.map((sample) => -sample), SPEECH].map((clip) => repeated(clip, 120 * 8000));
    const hour = new Int16Array(3600 * 8000);
    hour.set(early, 840 * 8000);
    hour.set(late, 3480 * 8000);
    await page.evaluate(holdBackChecking);
    await choose(page, written("cut.splc", encode(hour, options).subarray(0, -5000)));
    await see(page, /cut short.*plays up to 59:5\d/);
    const slider = page.getByRole("slider", { name: "Position" });
    const { width } = await slider.boundingBox();
    for (const [fraction, part] of [
      [0.975, late],
      [0.24, early],
    ]) {
      await slider.click({ position: { x: fraction * width, y: 40 } });
      await hear(page, decode(encode(part, options), { dtype: "int16" }).samples, playingOn(page));
    }
    assert.equal(await page.locator("#play .status").textContent(), "Checking…");
  });

  onPage("marks a damaged second, draws what follows it, and plays on past it", {}, async (page) => {
    const damaged = Buffer.from(STREAM);
    damaged[pagesIn(STREAM)[1].start + 500] ^= 1;
    const middleThird = () =>
      page.locator("#play canvas").evaluate((canvas) => {
        const { width, height } = canvas;
        return canvas
          .getContext("2d")
          .getImageData(width / 3, 0, width / 3, height)
          .data.filter(Boolean).length;
      });
    await choose(page, { name: "whole.splc", buffer: STREAM });
    await see(page, "file is intact");
    const whole = await middleThird();
    await choose(page, { name: "hole.splc", buffer: damaged });
    await see(page, "from 0:01.0 to 0:02.0 is lost");
    assert.ok((await middleThird()) > 0.9 * whole && whole > 10_000);
    const [mark, waveform] = await Promise.all(
      [".damage span", ".waveform"].map((part) => page.locator(`#play ${part}`).boundingBox()),
    );
    const seconds = (pixels) => ((7.1 * pixels) / waveform.width).toFixed(1);
    assert.deepEqual([seconds(mark.x - waveform.x), seconds(mark.width)], ["1.0", "1.0"]);
    await hear(page, CODED.subarray(2 * sampleRate), playingOn(page));
    assert.equal(await page.getByText("Playing has stopped").count(), 0);
  });

  onPage("leaves text, a line end and zeros after a whole WAV file out of the sound", {}, async (page) => {
    for (const [place, end] of ["Downloaded from the archive.\r\n".repeat(90), "\r\n", "\0".repeat(20_000)].entries()) {
      await choose(page, { name: `${place}.wav`, buffer: Buffer.concat([wav(SPEECH), Buffer.from(end)]) });
      await page.getByRole("heading", { name: `${place}.wav` }).waitFor();
      assert.deepEqual(decode((await saved(page, "Save .splc")).buffer, { dtype: "int16" }).samples, CODED);
      assert.equal(await page.getByText("never closed").count(), 0);
    }
  });

  onPage("saves with the number that was just typed, and lets Tab go on from it", {}, async (page) => {
    await choose(page, CLIP);
    await see(page, "36.21 dB");
    const bitsOf = ({ buffer }) => readInfo(new Blob([buffer])).then(({ options }) => options.bits);
    await page.getByRole("spinbutton").fill("5");
    assert.equal(await bitsOf(await saved(page, "Save .splc")), 5);
    await page.getByRole("spinbutton").fill("9");
    await page.keyboard.press("Tab");
    await see(page, /9\.0\d bits a sample/);
    assert.equal(await page.evaluate(() => document.activeElement.textContent), "Save .splc");
  });

  onPage("says when a lossless result cannot be restored", {}, async (page) => {
    await choose(page, { name: "art.wav", buffer: wav(SPEECH, { after: [chunk("JUNK", Buffer.alloc(9e6))] }) });
    await pick(page, "Lossless");
    await see(page, /cannot rebuild the WAV file, because it has more than 8 MB/);
    await pick(page, "Rate");
    await see(page, "From 24 to 160 kbit/s");
    await see(page, "Lossy: ");
    assert.equal(await page.getByText("cannot be restored").count(), 0);
  });

  onPage("keeps the open file when another cannot be opened", {}, async (page) => {
    await choose(page, { name: "good.splc", buffer: STREAM });
    for (const [name, buffer] of [
      ["notes.txt", Buffer.from("Some notes")],
      ["head.splc", STREAM.subarray(0, 20)],
      ["phone.wav", wav(SPEECH, { coding: 0x31 })],
    ]) {
      await page.getByRole("heading", { name: "good.splc" }).waitFor();
      await choose(page, { name, buffer });
      await see(page, `${name} cannot be opened`);
      assert.equal(await page.locator("#play .notice").count(), 1);
    }
    await hear(page, CODED, playingOn(page));
  });

  const PHONE = { viewport: { width: 390, height: 600 }, hasTouch: true, isMobile: true };

  onPage("seeks by a tap or a drag, and not by scrolling from the waveform", PHONE, async (page) => {
    await choose(page, { name: "a.splc", buffer: STREAM });
    await see(page, "file is intact");
    const slider = page.getByRole("slider", { name: "Position" });
    const touches = await page.context().newCDPSession(page);
    const swipe = async (from, right, down) => {
      const box = await slider.boundingBox();
      const send = (type, ...touchPoints) => touches.send("Input.dispatchTouchEvent", { type, touchPoints });
      const point = (done) => ({ x: box.x + (from + right * done) * box.width, y: box.y + 60 + down * done });
      await send("touchStart", point(0));
      for (let step = 1; step <= 10; step++) await send("touchMove", point(step / 10));
      await send("touchEnd");
      return slider.getAttribute("aria-valuetext");
    };
    assert.equal(await swipe(0.5, 0, 0), "0:03 of 0:07");
    assert.equal(await swipe(0.5, -0.3, 4), "0:01 of 0:07");
    assert.equal(await swipe(0.9, 0.02, -120), "0:01 of 0:07");
    await page.waitForFunction(() => scrollY > 0);
  });

  onPage("switches between coded, error and original while it plays, by keyboard alone", {}, async (page) => {
    for (const key of ["Tab", "ArrowRight", "Tab", "Tab", "Enter"]) await page.keyboard.press(key);
    await see(page, "36.21 dB");
    await page.keyboard.press("Enter"); // The focus has moved to Play.
    await hear(page, CODED, playingOn(page));
    for (const key of ["Tab", "Tab", "ArrowRight"]) await page.keyboard.press(key);
    const error = CODED.map((sample, i) => sample - SPEECH[i]);
    await hear(page, error, playingOn(page));
    await page.keyboard.press("ArrowRight");
    await hear(page, SPEECH, playingOn(page));
  });

  onPage("gives the command's figures for a tagged 24-bit stereo file", needsCommand, async (page) => {
    const audio = Buffer.alloc(3 * 44100);
    for (let i = 0; i < 44100; i++) audio.writeIntLE(SPEECH[i >> 1] * (i % 2 ? 251 : 97), 3 * i, 3);
    const path = written("deep.wav", wav(audio, { rate: 44100, channels: 2, bits: 24, after: [titleChunk("Deep")] }));
    await choose(page, path);
    await see(page, "0.50 s · 44.1 kHz · 24-bit · stereo");
    for (const [kind, flag, value] of [
      ["Bits", "--bits", "5"],
      ["Rate", "--kbps", "200"],
      ["Quality", "--sqnr-db", "42.5"],
      ["Lossless", "--lossless"],
    ]) {
      await pick(page, kind);
      if (value) await page.getByRole("spinbutton").fill(value);
      await page.keyboard.press("Enter");
      const report = command("encode", path, scratch("deep.splc"), "--force", flag, ...(value ? [value] : []));
      const { sqnr_db: measured, segmental_sqnr_db: segmental, theoretical_sqnr_db: theory } = report;
      const texts = value ? [`${measured.toFixed(2)} dB`, `${segmental.toFixed(2)} dB segmental`] : ["Exact"];
      for (const text of [...texts, value ? "Lossy: " : "Lossless: "]) await see(page, text);
      const shown = await figure(page, "SQNR in theory").allTextContents();
      assert.deepEqual(shown, theory ? [`${theory.toFixed(2)} dBfor a Laplacian source`] : []);
      const { name, buffer } = await saved(page, "Save .splc");
      assert.equal(name, "deep.splc");
      await see(page, `${buffer.length.toLocaleString("en")} bytes`);
      assert.deepEqual(decode(buffer), decode(readFileSync(scratch("deep.splc"))));
    }
  });

  onPage(
    "keeps file names and tags as text, and gives the tags back",
    { viewport: { width: 320, height: 640 } },
    async (page) => {
      const markup = `<img src=x onerror=alert(1)>\`${"b".repeat(60)}\` речь`;
      const buffer = wav(SPEECH.subarray(0, 8000), { before: [titleChunk(markup)] });
      await choose(page, { name: `${markup}.wav`, buffer });
      await page.getByRole("heading", { name: `${markup}.wav` }).waitFor();
      await pick(page, "Lossless");
      await see(page, "Exact");
      await choose(page, { ...(await saved(page, "Save .splc")), name: `${markup}.splc` });
      await see(page, "file is intact");
      assert.equal(await figure(page, "Title").textContent(), markup);
      assert.deepEqual((await saved(page, "Save as WAV")).buffer, buffer);
      assert.ok(await page.evaluate(() => document.documentElement.scrollWidth <= innerWidth));
      await choose(page, { name: markup, buffer: Buffer.from("text") });
      await see(page, `${markup} cannot be opened`);
      assert.equal(await page.locator("main img").count(), 0);
    },
  );

  onPage("says what is wrong with a file, and works on", {}, async (page) => {
    const flipped = (at) => STREAM.map((byte, place) => (place === at ? ~byte : byte));
    for (const [name, buffer, message] of [
      ["empty.splc", Buffer.alloc(0), /It is empty/],
      ["notes.splc", Buffer.from("Some notes"), /neither a \.splc file nor a WAV file/],
      ["song.wav", Buffer.from("fLaC and so on"), /holds FLAC/],
      ["head.splc", flipped(9), /header is damaged/],
      ["page.splc", flipped(50_000), /is damaged.*from 0:03\.0 to 0:04\.0 is lost/],
      ["phone.wav", wav(SPEECH, { coding: 0x31 }), /GSM/],
      ["nan.wav", wav(Float32Array.of(0, Number.NaN), { coding: 3, bits: 32 }), /NaN/],
      ["cut.splc", STREAM.subarray(0, 80_000), /cut short.*plays up to 0:05\.0/],
    ]) {
      await choose(page, { name, buffer });
      await page.getByRole("alert").filter({ hasText: name }).filter({ hasText: message }).waitFor();
    }
    assert.ok(await button(page, "Save as WAV").isDisabled());
    await hear(page, CODED, playingOn(page));

    await choose(page, CLIP);
    await page.getByRole("spinbutton").fill("13");
    await page.keyboard.press("Enter");
    await see(page, "From 2 to 12 bits, so 12 is used");
    await see(page, /12\.0\d bits a sample/);
    assert.equal(await page.getByRole("alert").count(), 0);
  });

  onPage("codes the microphone live, and measures it", { permissions: ["microphone"] }, async (page) => {
    const overall = async (low, high) => {
      for (;;) {
        const decibels = Number((await figure(page, "Measured SQNR").textContent()).match(/([\d.]+) dB overall/)?.[1]);
        if (decibels > low && decibels < high) return;
        assert.ok(Date.now() < end, `${decibels} dB is not between ${low} and ${high}`);
      }
    };
    const end = Date.now() + PATIENCE_MS;
    await page.getByRole("tab", { name: "Live" }).click();
    await see(page, "Wear headphones");
    await button(page, "Start the microphone").click();
    await see(page, "35.33 dB");
    await see(page, "112.4 kbit/s");
    await overall(34, 38); // The command measures 36.2 dB on this clip, and 13.3 dB with 3 bits.
    await page.waitForFunction(() => window.heard.some((block) => Math.max(...block) > 1000));
    await page.getByRole("spinbutton").fill("3");
    await page.keyboard.press("Enter");
    await overall(11, 16);
    await pick(page, "Rate");
    await see(page, "48.0 kbit/s");
    await pick(page, "Lossless");
    await see(page, "Exact overall");
    await page.getByRole("tab", { name: "Play" }).click();
    assert.deepEqual(await page.evaluate(() => window.tracks.map((track) => track.readyState)), ["ended"]);
  });

  onPage("says so when the microphone is refused", { permissions: [] }, async (page) => {
    await page.getByRole("tab", { name: "Live" }).click();
    await button(page, "Start the microphone").click();
    await see(page, "Allow the microphone for this page");
    await button(page, "Start the microphone").waitFor();
  });
});
