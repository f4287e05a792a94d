/**
 * Plays a recording of any length from any position, and holds only its next seconds in memory.
 *
 * The audio context runs at the recording's own rate, so that pieces join sample for sample. The browser converts
 * to the sound card's rate only at the very end.
 */

import { type Mix, Mixer, mixOf } from "./mixer.ts";

/** A stretch of audio, as one array for each channel. */
export interface Piece {
  coded: Float32Array<ArrayBuffer>[];
  original?: Float32Array<ArrayBuffer>[];
}

export interface Track {
  sampleRate: number;
  /** The samples per channel. */
  length: number;
  /** Gives at least one sample from `start` on. */
  read(start: number): Promise<Piece>;
}

/** Enough to last while a hidden tab's timers are held back. */
const AHEAD_SECONDS = 3;
/** The time that the audio thread is given to take up a piece. */
const LEAD_SECONDS = 0.1;

/** A piece that is sounding or waits to. `start` is its position, and `frame` its time on the context's clock. */
interface Scheduled {
  start: number;
  frame: number;
  length: number;
  sources: AudioBufferSourceNode[];
  ended: Promise<unknown>;
}

export class Player {
  /** Called when playing starts or stops, with the cause if it failed. */
  onChange: (problem?: unknown) => void = () => {};
  #track: Track | undefined;
  #output: { context: AudioContext; mixer: Mixer } | undefined;
  #mix = mixOf("coded");
  /** The pieces of the present run. A pause, a seek or a new track ends a run, by replacing this list. */
  #run: Scheduled[] | undefined;
  #resumeAt = 0;
  #reading: Promise<Piece> | undefined;

  get playing(): boolean {
    return this.#run !== undefined;
  }

  /** The position that is sounding, in samples. */
  get position(): number {
    const now = this.#now();
    const piece = this.#run?.findLast(({ frame }) => frame <= now);
    return piece ? piece.start + Math.min(now - piece.frame, piece.length) : this.#resumeAt;
  }

  /** Takes a track, and goes on where it was. A track of another rate needs `unload` first. */
  load(track: Track): void {
    this.#track = track;
    this.seek(this.position);
  }

  unload(): void {
    this.pause();
    void this.#output?.context.close();
    this.#track = this.#output = this.#reading = undefined;
    this.#resumeAt = 0;
  }

  setMix(mix: Mix): void {
    this.#mix = mix;
    this.#output?.mixer.set(mix);
  }

  play(): void {
    if (!this.#track || this.playing) return;
    this.#start(this.#track, this.#resumeAt < this.#track.length ? this.#resumeAt : 0);
    this.onChange();
  }

  pause(problem?: unknown): void {
    this.#stop();
    void this.#output?.context.suspend().catch(() => {}); // It fails only if the context is closed meanwhile.
    this.onChange(problem);
  }

  seek(position: number): void {
    const { playing } = this;
    this.#stop();
    this.#resumeAt = Math.max(0, Math.min(Math.round(position), this.#track?.length ?? 0));
    if (playing && this.#track) this.#start(this.#track, this.#resumeAt);
  }

  #start(track: Track, position: number): void {
    const run: Scheduled[] = [];
    [this.#run, this.#resumeAt] = [run, position];
    this.#feed(track, run, position).then(
      () => this.#finish(run),
      (problem) => this.#finish(run, problem),
    );
  }

  #stop(): void {
    this.#resumeAt = this.position;
    for (const source of this.#run?.flatMap((piece) => piece.sources) ?? []) {
      source.stop();
      source.disconnect();
    }
    this.#run = undefined;
  }

  /** Lets what is scheduled sound to its end, so that all is heard up to a fault. */
  async #finish(run: Scheduled[], problem?: unknown): Promise<void> {
    await run.at(-1)?.ended;
    if (this.#run !== run) return;
    const last = run.splice(0).at(-1);
    if (last) this.#resumeAt = last.start + last.length;
    this.pause(problem);
  }

  async #feed(track: Track, run: Scheduled[], from: number): Promise<void> {
    const { context, mixer } = this.#open(track.sampleRate);
    void context.resume().catch(() => {});
    for (let start = from, next = 0; start < track.length; ) {
      // A drag starts many runs. Each waits for the read that is under way, and only the last goes on to its own.
      await this.#reading?.catch(() => {});
      if (this.#run !== run) return;
      this.#reading = track.read(start);
      const piece = await this.#reading;
      if (this.#run !== run) return;
      const frame = Math.max(next, this.#now() + Math.ceil(LEAD_SECONDS * track.sampleRate));
      const sources = [sound(piece.coded, frame, mixer.coded)];
      if (piece.original) sources.push(sound(piece.original, frame, mixer.original));
      const ended = new Promise((resolve) => sources[0]?.addEventListener("ended", resolve));
      const length = piece.coded[0]?.length ?? 0;
      run.push({ start, frame, length, sources, ended });
      [start, next] = [start + length, frame + length];
      while (run[0] && run.length > 1 && next - run[0].frame > AHEAD_SECONDS * context.sampleRate) {
        await run[0].ended;
        if (this.#run !== run) return;
        this.#resumeAt = run[0].start + run[0].length;
        run.shift();
      }
    }
  }

  #open(sampleRate: number): { context: AudioContext; mixer: Mixer } {
    if (this.#output) return this.#output;
    let context: AudioContext;
    try {
      context = new AudioContext({ sampleRate });
    } catch {
      throw new Error(`This browser cannot play audio of ${sampleRate} Hz. You can still save it.`);
    }
    this.#output = { context, mixer: new Mixer(context, this.#mix) };
    return this.#output;
  }

  #now(): number {
    const context = this.#output?.context;
    return context ? Math.round(context.currentTime * context.sampleRate) : 0;
  }
}

function sound(channels: Float32Array<ArrayBuffer>[], frame: number, destination: AudioNode): AudioBufferSourceNode {
  const { context } = destination;
  const buffer = context.createBuffer(channels.length, channels[0]?.length ?? 0, context.sampleRate);
  for (const [channel, samples] of channels.entries()) buffer.copyToChannel(samples, channel);
  const source = new AudioBufferSourceNode(context, { buffer });
  source.connect(destination);
  source.start(frame / context.sampleRate);
  return source;
}
