/** The pieces that pages are made of. */

import { button, copyButton, h, uniqueId } from "./dom.js";

/** @typedef {import("./dom.js").Child} Child */

/** @type {Record<string, string>} */
const COLUMNS = { "#": "number", "@": "number moment" };

/** @param {string} title @param {Child} subtitle @param {Child[]} actions */
export function pageHead(title, subtitle, ...actions) {
  document.title = `${title} · nextsample`;
  return h(
    "header",
    { class: "page-head" },
    h("div", {}, h("h1", {}, title), subtitle && h("p", { class: "muted" }, subtitle)),
    h("div", { class: "row" }, actions),
  );
}

/** @param {string} title @param {Child} aside @param {(Child | Child[])[]} children */
export function card(title, aside, ...children) {
  const id = uniqueId();
  return h(
    "section",
    { class: "card", "aria-labelledby": id },
    h("header", { class: "card-head" }, h("h2", { id }, title), aside),
    ...children,
  );
}

/** @param {string} title @param {string} text @param {Child[]} actions */
export function emptyState(title, text, ...actions) {
  return h("div", { class: "empty" }, h("h2", {}, title), h("p", {}, text), h("div", { class: "row" }, actions));
}

/** @param {"info" | "warning" | "error"} tone @param {Child[]} children */
export function notice(tone, ...children) {
  return h("div", { class: `notice ${tone}` }, children);
}

/** @param {string} label @param {Child} value @param {Child[]} details */
export function figure(label, value, ...details) {
  return h("div", { class: "figure" }, h("h2", {}, label), h("p", { class: "figure-value" }, value), details);
}

/** @param {string} summary @param {(Child | Child[])[]} children */
export function fold(summary, ...children) {
  return h("details", { class: "fold" }, h("summary", {}, summary), h("div", { class: "stack" }, ...children));
}

/** A heading starts with `#` over numbers, and with `@` over moments. @param {string} label @param {string[]} headings @param {HTMLElement} body */
export function table(label, headings, body) {
  const cells = headings.map((text) => h("th", { scope: "col", class: COLUMNS[text[0]] }, text.replace(/^[#@]/, "")));
  return h(
    "div",
    { class: "scroller", tabindex: 0, role: "group", "aria-label": label },
    h("table", {}, h("thead", {}, h("tr", {}, cells)), body),
  );
}

/** @param {Child[]} children */
export function cell(...children) {
  return h("td", {}, children);
}

/** @param {Child[]} children */
export function numberCell(...children) {
  return h("td", { class: "number" }, children);
}

/** Left out on a phone. @param {Child[]} children */
export function momentCell(...children) {
  return h("td", { class: COLUMNS["@"] }, children);
}

/** A secret that the server cannot show again. @param {string} explanation @param {string} secret */
export function shownOnce(explanation, secret) {
  const code = h("code", { class: "secret" }, secret);
  return notice("info", h("p", {}, explanation), h("div", { class: "row" }, code, copyButton(code)));
}

/** @param {string} title @param {(Child | Child[])[]} children */
export function openDialog(title, ...children) {
  const id = uniqueId();
  const close = button("Close", () => dialog.close(), { class: "quiet" });
  const dialog = h(
    "dialog",
    { "aria-labelledby": id, onclose: () => dialog.remove() },
    h("div", { class: "card-head" }, h("h2", { id }, title), close),
    h("div", { class: "stack" }, ...children),
  );
  document.body.append(dialog);
  dialog.showModal();
  dialog.querySelector("input")?.focus();
  return dialog;
}

/** Buttons of which one is pressed. @param {string} label @param {string[]} choices @param {(choice: string) => void} choose */
export function segmented(label, choices, choose) {
  const press = (/** @type {string} */ choice) => {
    for (const each of buttons) each.ariaPressed = String(each.textContent === choice);
    choose(choice);
  };
  const buttons = choices.map((choice, index) =>
    button(choice, () => press(choice), { "aria-pressed": String(!index) }),
  );
  return h("div", { class: "segmented", role: "group", "aria-label": label }, buttons);
}

/** A button that opens a list of links and buttons. @param {string} label @param {Child[]} items */
export function menu(label, ...items) {
  const summary = h("summary", { class: "button" }, label);
  const element = h("details", { class: "menu" }, summary, h("div", {}, items));
  document.addEventListener("click", (event) => {
    if (event.target !== summary) element.open = false;
  });
  element.addEventListener("keydown", (event) => {
    if (event.key !== "Escape") return;
    element.open = false;
    summary.focus();
  });
  return element;
}
