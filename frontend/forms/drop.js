/** Files arrive by dropping, by pasting cells from a spreadsheet, or from a file dialog. */

import { button, h, messageOf, toast } from "../lib/dom.js";

/** The whole page takes a drop. @param {(file: File) => Promise<unknown>} take @returns {() => void} stops taking them */
export function onDroppedFile(take) {
  const listening = new AbortController();
  const options = { signal: listening.signal };
  const highlight = (/** @type {boolean} */ on) => document.body.classList.toggle("dragging", on);
  const offer = (/** @type {File} */ file) => take(file).catch((error) => toast(messageOf(error)));

  /** @param {DragEvent} event */
  function drag(event) {
    if (!event.dataTransfer?.types.includes("Files")) return;
    event.preventDefault();
    highlight(event.type === "dragover");
    if (event.type === "drop" && event.dataTransfer.files.length) offer(event.dataTransfer.files[0]);
  }

  /** @param {ClipboardEvent} event */
  function paste(event) {
    const text = event.clipboardData?.getData("text/plain") ?? "";
    const typing = event.target instanceof Element && event.target.matches("input, textarea");
    if (!typing && text.trim().includes("\n")) offer(new File([text], "Pasted data"));
  }

  for (const name of /** @type {const} */ (["dragover", "dragleave", "drop"])) addEventListener(name, drag, options);
  addEventListener("paste", paste, options);
  return () => listening.abort();
}

/** @param {(file: File) => Promise<unknown>} take */
export function dropZone(take) {
  const input = h("input", { type: "file", hidden: true, "aria-label": "File" });
  input.addEventListener("change", () => {
    const file = input.files?.[0];
    input.value = "";
    if (file) take(file).catch((error) => toast(messageOf(error)));
  });
  return h(
    "div",
    { class: "drop" },
    h("strong", {}, "Drop a file here, or paste cells from a spreadsheet"),
    h(
      "p",
      { class: "small" },
      "CSV, text, Excel, LabVIEW, Qudi, QCoDeS, PyMeasure, TopSpin, oscilloscopes, or an exported session",
    ),
    button("Choose a file", () => input.click()),
    input,
  );
}
