/** The problems and warnings at the top of a panel. */

import { copyOfTemplate, find, withCode } from "./dom.ts";
import { sentence } from "./words.ts";

export class Notices {
  readonly #place: HTMLElement;

  constructor(panel: HTMLElement) {
    this.#place = find(panel, ".notices");
  }

  /** `cause` is an Error or a sentence. */
  problem(title: string, cause: unknown): void {
    this.#show("problem", title, cause instanceof Error ? cause.message : String(cause)).scrollIntoView({
      block: "nearest",
    });
  }

  warning(title: string, text: string): void {
    this.#show("warning", title, text);
  }

  clear(kind: "problem" | "notice" = "notice"): void {
    for (const notice of this.#place.querySelectorAll(`.${kind}`)) notice.remove();
  }

  #show(kind: string, title: string, text: string): HTMLElement {
    const notice = find(copyOfTemplate("notice"), ".notice");
    notice.classList.add(kind);
    find(notice, "strong").append(title);
    find(notice, "p").append(...withCode(sentence(text)));
    for (const old of this.#place.querySelectorAll(".notice")) if (old.isEqualNode(notice)) old.remove();
    this.#place.append(notice);
    return notice;
  }
}
