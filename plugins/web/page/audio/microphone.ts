/** The audio graph of the live loopback: microphone, worklet, mixer, speaker. */

import type { Setting } from "../ui/setting.ts";
import type { WorkletMessage } from "./loopback.worklet.ts";
import { type Mix, Mixer } from "./mixer.ts";

/** The worklet's script, which is inside the page as the worker's is. */
declare const WORKLET_SCRIPT: string;

export const SPEECH_RATE = 16000;

const REFUSALS: Record<string, string> = {
  NotAllowedError:
    "The browser was not allowed to use it. Allow the microphone for this page, with the icon in the address bar, and start again.",
  NotFoundError: "No microphone was found. Plug one in, and start again.",
  NotReadableError: "Another program may be using it, or the system blocks it. Close that program, and start again.",
};

export class Microphone {
  readonly #stream: MediaStream;
  readonly #context: AudioContext;
  readonly #node: AudioWorkletNode;
  readonly #mixer: Mixer;

  private constructor(stream: MediaStream, source: AudioNode, mix: Mix) {
    this.#stream = stream;
    this.#context = source.context as AudioContext;
    this.#node = new AudioWorkletNode(this.#context, "loopback", {
      channelCount: 1,
      channelCountMode: "explicit",
      numberOfOutputs: 2,
      outputChannelCount: [1, 1],
    });
    this.#mixer = new Mixer(this.#context, mix);
    source.connect(this.#node);
    this.#node.connect(this.#mixer.original, 0);
    this.#node.connect(this.#mixer.coded, 1);
  }

  /** Asks for the microphone, or throws an Error that says why it cannot be had. It is silent until `setSetting`. */
  static async open(mix: Mix): Promise<Microphone> {
    const stream = await askForMicrophone();
    let source: AudioNode | undefined;
    try {
      source = sourceOf(stream);
      // A page that is opened from the disk may load a worklet from a data address, but not from a blob.
      await source.context.audioWorklet.addModule(`data:text/javascript,${encodeURIComponent(WORKLET_SCRIPT)}`);
      return new Microphone(stream, source, mix);
    } catch (error) {
      release(stream, source?.context as AudioContext | undefined);
      throw error;
    }
  }

  get sampleRate(): number {
    return this.#context.sampleRate;
  }

  listen(onMessage: (message: WorkletMessage) => void, onLoss: () => void): void {
    this.#node.port.onmessage = ({ data }) => onMessage(data);
    for (const track of this.#stream.getTracks()) track.onended = onLoss;
  }

  setSetting(setting: Setting): void {
    this.#node.port.postMessage(setting);
  }

  setMix(mix: Mix): void {
    this.#mixer.set(mix);
  }

  close(): void {
    this.#node.port.onmessage = null;
    release(this.#stream, this.#context);
  }
}

async function askForMicrophone(): Promise<MediaStream> {
  if (!navigator.mediaDevices)
    throw new Error("Browsers give it only to a page on the disk, on localhost or on HTTPS.");
  // The browser's own processing would be heard as the codec's.
  const audio = { echoCancellation: false, noiseSuppression: false, autoGainControl: false };
  try {
    return await navigator.mediaDevices.getUserMedia({ audio });
  } catch (error) {
    throw new Error(REFUSALS[(error as Error).name] ?? (error as Error).message);
  }
}

/** The microphone at the speech rate, or at the sound card's in a browser that will not convert it. */
function sourceOf(stream: MediaStream): AudioNode {
  const context = new AudioContext({ sampleRate: SPEECH_RATE });
  try {
    return context.createMediaStreamSource(stream);
  } catch {
    void context.close();
    return new AudioContext().createMediaStreamSource(stream);
  }
}

function release(stream: MediaStream, context: AudioContext | undefined): void {
  for (const track of stream.getTracks()) track.stop();
  void context?.close();
}
