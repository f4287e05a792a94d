/** The page's script: the tabs, and the way from a file to the panel that takes it. */

import { Runner } from "./jobs/runner.ts";
import { EncodePanel } from "./panels/encode.ts";
import type { FilePanel } from "./panels/file-panel.ts";
import { LivePanel } from "./panels/live.ts";
import { PlayPanel } from "./panels/play.ts";
import { fillTemplates, find } from "./ui/dom.ts";
import { bytesOf } from "./wav/bytes.ts";
import { type Kind, kindOf } from "./wav/signatures.ts";

/** The built-in clip: a WAV file in base64. */
declare const CLIP: string;

for (const section of document.querySelectorAll("section")) fillTemplates(section);
const play = new PlayPanel(find(document, "#play"));
const encode = new EncodePanel(find(document, "#encode"));
const panels = [play, encode, new LivePanel(find(document, "#live"))];
const chooser = find<HTMLInputElement>(document, "#chooser");
/** Reads the headers of new files, while the panels' own threads are busy with the old. */
const opener = new Runner();

type Panel = (typeof panels)[number];

function tabOf(panel: Panel): HTMLElement {
  return find(document, `#${panel.root.id}-tab`);
}

function show(chosen: Panel): void {
  for (const panel of panels) {
    if (panel !== chosen && !panel.root.hidden) panel.leave();
    panel.root.hidden = panel !== chosen;
    tabOf(panel).setAttribute("aria-selected", String(panel === chosen));
    tabOf(panel).tabIndex = panel === chosen ? 0 : -1;
  }
  if ("enter" in chosen) chosen.enter();
}

/** A file goes to the panel that can take it. One that cannot be opened changes nothing, but for a notice. */
async function open(file: File): Promise<void> {
  const kind = await kindOf(file).catch(() => "unreadable" as const);
  opener.cancel();
  for (const panel of panels) panel.notices.clear("opening");
  try {
    if (kind === "splc") openIn(play, file, await opener.run("describeStream", file));
    else if (kind === "WAV") openIn(encode, file, await opener.run("describeWav", file));
    else throw new Error(whyNot(file, kind));
  } catch (problem) {
    panels.find(({ root }) => !root.hidden)?.notices.problem("opening", `${file.name} cannot be opened`, problem);
  }
}

function openIn<Description>(panel: Panel & FilePanel<Description>, file: File, description: Description): void {
  show(panel);
  void (panel as FilePanel<Description>).open(file, description);
}

function whyNot(file: File, kind: Kind | "unreadable" | undefined): string {
  if (kind === "unreadable") return "It cannot be read. It may be a folder, or it may have been moved.";
  if (!file.size) return "It is empty.";
  if (!kind) return "It is neither a .splc file nor a WAV file, or its first bytes are damaged.";
  return `It holds ${kind}, and this page opens .splc and WAV files. Convert it to WAV, or use \`splinecodec encode\`.`;
}

function clip(): File {
  return new File([bytesOf(atob(CLIP))], "austen-16k.wav");
}

show(play);
opener.warmUp();
for (const [place, panel] of panels.entries()) {
  tabOf(panel).addEventListener("click", () => show(panel));
  tabOf(panel).addEventListener("keydown", (event) => {
    const target = { ArrowLeft: place - 1, ArrowRight: (place + 1) % panels.length, Home: 0, End: -1 }[event.key];
    const next = target === undefined || event.altKey ? undefined : panels.at(target);
    if (!next) return;
    event.preventDefault();
    show(next);
    tabOf(next).focus();
  });
}

for (const button of document.querySelectorAll(".open")) button.addEventListener("click", () => chooser.click());
chooser.addEventListener("change", () => {
  const file = chooser.files?.[0];
  chooser.value = ""; // So the same file can be chosen again.
  if (file) void open(file);
});

find(encode.root, ".clip").addEventListener("click", () => void open(clip()));
find(play.root, ".clip").addEventListener("click", () => {
  opener.run("encodeWav", { file: clip(), setting: { bits: 7 } }).then(
    ({ stream }) => open(new File([stream], "austen-16k.splc")),
    (problem) => play.notices.problem("opening", "The clip cannot be encoded", problem),
  );
});

addEventListener("dragover", (event) => {
  if (!event.dataTransfer?.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", ({ relatedTarget }) => relatedTarget ?? document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  document.body.classList.remove("dragging");
  const file = event.dataTransfer?.files[0];
  if (!file) return;
  event.preventDefault();
  void open(file);
});
