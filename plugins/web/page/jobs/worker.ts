/** The worker's script: it takes requests for jobs, and answers with their progress and their results. */

import { Decoder } from "../../module/index.ts";
import { checkStream, describeStream, exportWav } from "./decoding.ts";
import { describeWav, encodeWav } from "./encoding.ts";
import { loadTrack, readPiece } from "./playback.ts";

const warmUp = () => new Decoder().close();
const jobs = { warmUp, describeStream, checkStream, exportWav, describeWav, encodeWav, loadTrack, readPiece };

export type Jobs = typeof jobs;

export interface Request {
  id: number;
  name: keyof Jobs;
  input: unknown;
}

export interface Reply {
  id: number;
  kind: "progress" | "result" | "problem";
  value: unknown;
}

const REPORT_EVERY_MS = 150;
/** What the browser throws when a file that was chosen is no longer as it was, or is a folder. */
const UNREADABLE = ["NotReadableError", "NotFoundError"];

let queue = Promise.resolve();

addEventListener("message", ({ data }: MessageEvent<Request>) => {
  queue = queue.then(() => serve(data));
});

async function serve({ id, name, input }: Request): Promise<void> {
  const reply = (kind: Reply["kind"], value: unknown) => postMessage({ id, kind, value } satisfies Reply);
  let lastReport = performance.now();
  const report = (progress: unknown) => {
    if (performance.now() - lastReport < REPORT_EVERY_MS) return;
    lastReport = performance.now();
    reply("progress", progress);
  };
  try {
    reply("result", await jobs[name](input as never, report));
  } catch (error) {
    const { name, message } = error as Error;
    reply("problem", UNREADABLE.includes(name) ? "The file has changed or moved since it was opened." : message);
  }
}
