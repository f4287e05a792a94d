/** What the two panels that hold a file have in common. */

import type { Shape } from "../../module/index.ts";
import type { Piece } from "../audio/player.ts";
import type { Sources } from "../jobs/playback.ts";
import { Runner } from "../jobs/runner.ts";
import { Deck } from "../ui/deck.ts";
import { find } from "../ui/dom.ts";
import { Notices } from "../ui/notices.ts";
import { channelNames, clock, DEPTHS, kilohertz } from "../ui/text.ts";

export abstract class FilePanel<Description> {
  readonly root: HTMLElement;
  readonly notices: Notices;
  protected readonly deck: Deck;
  /** For the long jobs. Playing has a thread of its own, and so never waits for them. */
  protected readonly jobs = new Runner();
  protected readonly saveButton: HTMLButtonElement;
  readonly #reader = new Runner();
  #wantsFocus = false;

  constructor(root: HTMLElement) {
    this.root = root;
    this.notices = new Notices(root);
    this.deck = new Deck(root, this.notices);
    this.saveButton = find(root, ".save");
  }

  /** Shows a file, whose header has been read, in place of the present one. */
  async open(file: File, description: Description): Promise<void> {
    this.close();
    this.enter();
    this.#wantsFocus = true;
    try {
      await this.load(file, description);
    } catch (problem) {
      this.close();
      this.notices.problem("opening", `${file.name} cannot be opened`, problem);
    }
  }

  protected close(): void {
    this.jobs.cancel();
    this.#reader.cancel();
    this.deck.reset(1, 0);
    this.notices.clear();
    this.saveButton.disabled = true;
    this.#reveal(false);
  }

  /** Called when this panel is shown. */
  enter(): void {
    this.jobs.warmUp();
    this.#reader.warmUp();
  }

  /** Called when another panel is shown. */
  leave(): void {
    this.deck.player.pause();
  }

  protected abstract load(file: File, description: Description): Promise<void>;

  protected present(file: File, { sampleRate, channels, subtype }: Shape, length: number): void {
    const seconds = length / sampleRate;
    const duration = seconds < 60 ? `${seconds.toFixed(2)} s` : clock(seconds);
    const layout = channelNames(channels) + (channels > 2 ? ", played as one" : "");
    find(this.root, ".name").textContent = file.name;
    find(this.root, ".summary").textContent = [duration, kilohertz(sampleRate), DEPTHS[subtype], layout].join(" · ");
    this.#reveal(true);
  }

  /** Gives the deck something to play. */
  protected offer(sources: Sources, sampleRate: number, length: number): void {
    const loaded = this.#reader.run("loadTrack", sources);
    loaded.catch(() => {}); // The first read reports it.
    const read = async (start: number): Promise<Piece> => {
      await loaded;
      return this.#reader.run("readPiece", start);
    };
    this.deck.load({ sampleRate, length, read });
    if (this.#wantsFocus) this.deck.offerFocus();
    this.#wantsFocus = false;
  }

  protected set status(text: string) {
    find(this.root, ".status").textContent = text;
  }

  #reveal(loaded: boolean): void {
    find(this.root, ".empty").hidden = loaded;
    find(this.root, ".loaded").hidden = !loaded;
  }
}
