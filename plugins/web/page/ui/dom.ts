/** The few ways in which the page is written to. All of them write text, never markup. */

export function find<Found extends Element = HTMLElement>(root: ParentNode, selector: string): Found {
  const found = root.querySelector<Found>(selector);
  if (!found) throw new Error(`the page has no ${selector}`);
  return found;
}

export function element(tag: string, ...children: (Node | string)[]): HTMLElement {
  const made = document.createElement(tag);
  made.append(...children);
  return made;
}

export function copyOfTemplate(id: string): DocumentFragment {
  return document.importNode(find<HTMLTemplateElement>(document, `template#${id}`).content, true);
}

/** Puts the templates in their places in a panel. Its radio buttons get groups of their own. */
export function fillTemplates(panel: HTMLElement): void {
  for (let place = panel.querySelector("[data-template]"); place; place = panel.querySelector("[data-template]")) {
    place.replaceWith(copyOfTemplate(place.getAttribute("data-template") ?? ""));
  }
  for (const radio of panel.querySelectorAll<HTMLInputElement>("[type=radio]"))
    radio.name = `${panel.id}-${radio.name}`;
}

/** One of our own sentences, in which backticks set off a command or an option. */
export function withCode(text: string): (Node | string)[] {
  return text.split("`").map((part, place) => (place % 2 ? element("code", part) : part));
}

export type Entry = [label: string, value: string, remark?: string];

export function fillList(list: HTMLElement, entries: Entry[]): void {
  const rows = entries.map(([label, value, remark]) =>
    element("div", element("dt", label), element("dd", value, ...(remark ? [element("small", remark)] : []))),
  );
  list.replaceChildren(...rows);
}

export function setIcon(button: HTMLElement, name: string): void {
  find(button, "use").setAttribute("href", `#i-${name}`);
}

/** Hands a file to the browser as a download, named as its source is but for the suffix. */
export function save(file: Blob, sourceName: string, suffix: string): void {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(file);
  link.download = sourceName.replace(/(.)\.[^.]*$/, "$1") + suffix;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60_000);
}
