/** The problems and warnings at the top of a panel. */

import { copyOfTemplate, find, withCode } from "./dom.ts";
import { sentence } from "./text.ts";

/** What a notice is about. A new one replaces the last on its topic, but notes on the open file add up. */
export type Topic = "file" | "opening" | "damage" | "playing" | "encoding" | "saving" | "microphone";

export class Notices {
  readonly #place: HTMLElement;

  constructor(panel: HTMLElement) {
    this.#place = find(panel, ".notices");
  }

  /** `cause` is an Error or a sentence. */
  problem(topic: Topic, title: string, cause: unknown): void {
    const isNew = topic !== "damage" || !this.#on(topic).length;
    const notice = this.#show("problem", topic, title, cause instanceof Error ? cause.message : String(cause));
    if (isNew) notice.scrollIntoView({ block: "nearest" });
  }

  warning(topic: Topic, title: string, text: string): void {
    this.#show("warning", topic, title, text);
  }

  /** Removes those on a topic, or all. */
  clear(topic?: Topic): void {
    for (const notice of topic ? this.#on(topic) : [...this.#place.children]) notice.remove();
  }

  #on(topic: Topic): Element[] {
    return [...this.#place.querySelectorAll(`[data-topic=${topic}]`)];
  }

  #show(kind: string, topic: Topic, title: string, text: string): HTMLElement {
    const notice = find(copyOfTemplate("notice"), ".notice");
    notice.classList.add(kind);
    notice.dataset.topic = topic;
    find(notice, "strong").append(title);
    find(notice, "p").append(...withCode(sentence(text)));
    if (topic !== "file") this.clear(topic);
    this.#place.append(notice);
    return notice;
  }
}
