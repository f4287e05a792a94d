// How soon the page plays an hour-long file:  node bench/page.mjs SPEECH_FOLDER

import { encode } from "../../../build/web/splinecodec.mjs";
import { choose, launch, openPage } from "../test/browser.mjs";
import { written } from "../test/support.mjs";
import { show, startPeer } from "./support.mjs";

const sampleRate = 16000;
const FILES = {
  "the default": [{}, 0],
  fastest: [{ lossless: true, effort: "fastest" }, 0],
  "kbps: 32, its last 5000 bytes cut": [{ kbps: 32, effort: "fast" }, 5000],
};

/** Runs in the page: presses Play as soon as it can, and times the first sound and the longest freeze. */
function timePlaying() {
  window.timing = new Promise((resolve) => {
    let [chosen, sounded, freeze] = [undefined, undefined, 0];
    addEventListener("change", () => (chosen ??= performance.now()), { capture: true });
    let last = performance.now();
    setInterval(() => {
      const now = performance.now();
      if (chosen) freeze = Math.max(freeze, now - last);
      last = now;
      document.querySelector("#play [aria-label=Play]")?.click();
      if (window.heard.length) sounded ??= now - chosen;
      if (sounded && document.querySelector("#play .status").textContent.startsWith("Checked")) {
        resolve({ sounded, freeze, checked: now - chosen });
      }
    }, 10);
  });
}

console.log("The page in Chromium, with an hour at 16 kHz");
const peer = await startPeer(process.argv[2]);
const samples = await peer.speech(3600, sampleRate);
peer.close();
const browser = await launch();
try {
  for (const [name, [options, cut]] of Object.entries(FILES)) {
    const bytes = encode(samples, { sampleRate, ...options });
    const page = await openPage(browser);
    await page.waitForTimeout(1000); // A person takes at least this long to pick a file.
    await page.evaluate(timePlaying);
    await choose(page, written("hour.splc", bytes.subarray(0, bytes.length - cut)));
    const { sounded, freeze, checked } = await page.evaluate(() => window.timing);
    await page.close();
    const rest = `checked in ${(checked / 1000).toFixed(1)} s, longest freeze ${freeze.toFixed(0)} ms`;
    show(name, `sounds in ${sounded.toFixed(0)} ms, ${rest}`, "1 s", sounded <= 1000);
  }
} finally {
  await browser.close();
}
