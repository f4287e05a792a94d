/** Runs the jobs of worker.ts in a thread of their own, so that the page never waits for the codec. */

import type { Jobs, Reply, Request } from "./worker.ts";

/** The worker's script. It is inside the page, since a page that is opened from the disk may load no other file. */
declare const WORKER_SCRIPT: string;

type Input<Name extends keyof Jobs> = Parameters<Jobs[Name]>[0];
type Output<Name extends keyof Jobs> = Awaited<ReturnType<Jobs[Name]>>;
type Report<Name extends keyof Jobs> = Parameters<Jobs[Name]> extends [unknown, infer Given] ? Given : never;

let address: string | undefined;

export class Runner {
  #worker: Worker | undefined;
  readonly #waiting = new Map<number, (reply: Reply) => void>();
  #count = 0;

  run<Name extends keyof Jobs>(name: Name, input: Input<Name>, report?: Report<Name>): Promise<Output<Name>> {
    const id = this.#count++;
    return new Promise((resolve, reject) => {
      this.#waiting.set(id, (reply) => {
        if (reply.kind === "progress") return (report as ((progress: unknown) => void) | undefined)?.(reply.value);
        this.#waiting.delete(id);
        if (reply.kind === "result") resolve(reply.value as Output<Name>);
        else reject(new Error(String(reply.value)));
      });
      this.#started().postMessage({ id, name, input } satisfies Request);
    });
  }

  /** Starts the thread and the codec before they are needed. */
  warmUp(): void {
    this.#started().postMessage({ id: this.#count++, name: "warmUp", input: undefined } satisfies Request);
  }

  /** Ends the jobs that are under way. Their promises never settle, so what was to follow them does not happen. */
  cancel(): void {
    if (!this.#waiting.size) return;
    this.#waiting.clear();
    this.#worker?.terminate();
    this.#worker = undefined;
  }

  #started(): Worker {
    if (this.#worker) return this.#worker;
    address ??= URL.createObjectURL(new Blob([WORKER_SCRIPT], { type: "text/javascript" }));
    const worker = new Worker(address);
    worker.onmessage = ({ data }: MessageEvent<Reply>) => this.#waiting.get(data.id)?.(data);
    worker.onerror = () => {
      const value = "The codec could not be started in this browser. Try a newer one.";
      for (const [id, answer] of this.#waiting) answer({ id, kind: "problem", value });
      this.#worker = undefined;
    };
    this.#worker = worker;
    return worker;
  }
}
