// Opens the built page from the disk in Chromium, with real speech as its microphone, and listens to what it plays.

import { existsSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { BUILT, CLIP, needs } from "./support.mjs";

const NAME = process.env.CHROMIUM ?? "chromium";
const PROGRAM = [...process.env.PATH.split(delimiter), "."].map((folder) => resolve(folder, NAME)).find(existsSync);
/** Tests wait for what must come, never for a time. This only ends the wait for what never will. */
export const PATIENCE_MS = 120_000;

export const needsBrowser = needs(PROGRAM, "install Chromium, or set CHROMIUM to it");

export function launch() {
  return chromium.launch({
    executablePath: PROGRAM ?? NAME,
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--use-fake-device-for-media-stream",
      `--use-file-for-fake-audio-capture=${CLIP}`,
    ],
  });
}

/** A new page. Its `faults` gather what must never happen: errors, dialogs, and requests for anything but itself. */
export async function openPage(browser, options = {}) {
  const address = pathToFileURL(join(BUILT, "index.html")).href;
  const page = await browser.newPage({ offline: true, ...options });
  const faults = [];
  page.setDefaultTimeout(PATIENCE_MS);
  page.on("pageerror", (error) => faults.push(error.stack));
  page.on("console", (message) => message.type() === "error" && faults.push(message.text()));
  page.on("dialog", (dialog) => faults.push(dialog.message()) && dialog.dismiss());
  page.on("request", (request) => {
    if (request.url() !== address && !/^(blob|data):/.test(request.url())) faults.push(request.url());
  });
  await page.addInitScript(tapSpeaker);
  await page.addInitScript(watchMicrophone);
  await page.goto(address);
  return Object.assign(page, { faults });
}

/** Runs in the page. All that goes to the speaker lands in `window.heard`, in blocks of 128 samples as 16-bit values. */
function tapSpeaker() {
  const recorder = `registerProcessor("tap", class extends AudioWorkletProcessor {
    process([[left]]) {
      if (left?.some(Boolean)) this.port.postMessage(Array.from(left, (sample) => Math.round(sample * 32768) + 0));
      return true;
    }
  })`;
  window.heard = [];
  window.AudioContext = class extends AudioContext {
    #tap = new GainNode(this);

    constructor(options) {
      super(options);
      this.audioWorklet.addModule(`data:text/javascript,${encodeURIComponent(recorder)}`).then(() => {
        if (this.state === "closed") return;
        const node = new AudioWorkletNode(this, "tap");
        node.port.onmessage = ({ data }) => window.heard.push(data);
        this.#tap.connect(node).connect(super.destination);
      }, console.warn);
    }

    get destination() {
      return this.#tap;
    }
  };
}

/** Runs in the page. The microphone's tracks land in `window.tracks`. */
function watchMicrophone() {
  const ask = MediaDevices.prototype.getUserMedia;
  MediaDevices.prototype.getUserMedia = async function (wishes) {
    const stream = await ask.call(this, wishes);
    window.tracks = stream.getTracks();
    return stream;
  };
}

/** Waits until the speaker gets a block that is in these 16-bit samples exactly, and returns its position there. */
export async function hear(page, samples, meanwhile = async () => {}) {
  const whole = Buffer.from(samples.buffer, samples.byteOffset, samples.byteLength);
  await page.evaluate(() => window.heard.splice(0));
  for (const end = Date.now() + PATIENCE_MS; Date.now() < end; await page.waitForTimeout(50)) {
    await meanwhile();
    for (const block of await page.evaluate(() => window.heard.splice(0))) {
      const at = new Set(block).size > 10 ? whole.indexOf(Buffer.from(Int16Array.from(block).buffer)) : -1;
      if (at >= 0) return at / 2;
    }
  }
  throw new Error("the page never played these samples");
}

/** Opens a file, given by its path or as `{ name, buffer }`, through the button of the panel that is shown. */
export async function choose(page, file) {
  const chooser = page.waitForEvent("filechooser");
  await page.getByRole("button", { name: /^Open/ }).click();
  await (await chooser).setFiles(typeof file === "string" ? file : { mimeType: "application/octet-stream", ...file });
}
