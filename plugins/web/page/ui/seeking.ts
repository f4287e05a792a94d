/** Seeking with the slider over the waveform. A finger that scrolls the page from there must not seek. */

/** A finger that has moved this far to a side is dragging. */
const DRAG_PIXELS = 10;

/** Calls `seek` with a fraction from 0 to 1. A slider follows a finger from its first touch, so that is not heeded. */
export function onSeek(slider: HTMLInputElement, seek: (fraction: number) => void): void {
  let touch: { x: number; y: number; value: string; isDrag: boolean } | undefined;
  const seekTo = ({ clientX }: PointerEvent) => {
    const { left, width } = slider.getBoundingClientRect();
    if (!slider.disabled) seek((clientX - left) / width);
    if (touch) touch.value = slider.value;
  };
  slider.addEventListener("input", () => {
    if (touch) slider.value = touch.value;
    else seek(slider.valueAsNumber);
  });
  slider.addEventListener("pointerdown", ({ pointerType, clientX: x, clientY: y }) => {
    touch = pointerType === "touch" ? { x, y, value: slider.value, isDrag: false } : undefined;
  });
  slider.addEventListener("pointermove", (event) => {
    if (!touch) return;
    touch.isDrag ||= Math.abs(event.clientX - touch.x) > Math.max(DRAG_PIXELS, Math.abs(event.clientY - touch.y));
    if (touch.isDrag) seekTo(event);
  });
  // When the browser starts to scroll, it cancels the pointer, and no pointerup comes.
  slider.addEventListener("pointerup", (event) => {
    if (touch && (touch.isDrag || Math.abs(event.clientY - touch.y) <= DRAG_PIXELS)) seekTo(event);
  });
  for (const end of ["touchend", "touchcancel"]) slider.addEventListener(end, () => (touch = undefined));
}
