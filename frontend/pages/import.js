/** A file becomes a new session, or adds to the one that `?session=` names. Nothing is stored before the preview. */

import { dropZone, onDroppedFile } from "../forms/drop.js";
import { filePreview } from "../forms/file.js";
import { form, submitButton } from "../forms/form.js";
import { settingsFields } from "../forms/settings.js";
import { get, go, request, retryKey, url } from "../lib/api.js";
import { button, fill, h } from "../lib/dom.js";
import { sessionTitle } from "../lib/result.js";
import { card, fold, pageHead } from "../lib/widgets.js";

/** @typedef {import("../lib/types.js").Session} Session */

/** @param {File} file @param {Session} session */
function intoSession(file, session) {
  const path = `sessions/${session.id}`;
  const preview = filePreview(file, `${path}/import/preview`, () => {});
  const key = retryKey();
  async function add() {
    await request("POST", `${path}/import`, { body: file, query: await preview.options(), key });
    go(path);
  }
  return form(add, card(file.name, null, preview.element), h("div", {}, submitButton("Add to the session")));
}

/** @param {File} file @param {import("../lib/types.js").Catalogue} catalogue */
function asNewSession(file, catalogue) {
  const fields = settingsFields(catalogue, null);
  fields.description.name.input.value = file.name.replace(/\.\w+$/, "").slice(0, 200);
  fields.folds.prepend(fold("Window", fields.time.element));
  fields.folds.append(fold("Tags and notes", fields.description.rest));
  let statedUnit = "";
  const preview = filePreview(file, "files/preview", ({ time, read }) => {
    if (!time || !read) return;
    fields.useExtent(time);
    if (read.y.unit !== statedUnit) fields.readingsUnit.input.value = read.y.unit;
    statedUnit = read.y.unit;
  });
  // The range of rows is typed in the file's unit, so the session keeps that unit.
  fields.time.label.input.disabled = true;

  async function create() {
    const query = await preview.options();
    const settings = await fields.read();
    const path = `sessions/${(await request("POST", "sessions", { body: settings })).id}`;
    try {
      await request("POST", `${path}/import`, { body: file, query });
    } catch (error) {
      await request("DELETE", path);
      throw error;
    }
    go(path);
  }

  const model = [fields.model, fields.formula, fields.description.name.element, fields.folds];
  return form(
    create,
    h(
      "div",
      { class: "columns top-aligned" },
      card(file.name, null, preview.element),
      card("Experiment", null, h("div", { class: "stack" }, model, h("div", {}, submitButton("Import and fit")))),
    ),
  );
}

/** @param {File} file */
function asExportedSession(file) {
  const key = retryKey();
  const load = async () => go(`sessions/${(await request("POST", "sessions/load", { body: file, key })).id}`);
  const about = h(
    "p",
    { class: "muted" },
    "This looks like an exported session. It is loaded whole, with its settings and history.",
  );
  return card(file.name, null, form(load, about, h("div", {}, submitButton("Load the session"))));
}

/** @param {import("../lib/types.js").Page} page @param {File} [dropped] on the page before */
export async function render({ main }, dropped) {
  const id = new URLSearchParams(location.search).get("session");
  /** @type {[Session | null, import("../lib/types.js").Catalogue]} */
  const [session, catalogue] = await Promise.all([
    id ? get(`sessions/${encodeURIComponent(id)}`) : null,
    get("models"),
  ]);
  const stage = h("div");

  /** @param {File} file */
  async function take(file) {
    const exported = /^\s*\{/.test(await file.slice(0, 100).text());
    if (exported) fill(stage, asExportedSession(file));
    else fill(stage, session ? intoSession(file, session) : asNewSession(file, catalogue));
    another.hidden = false;
  }

  const zone = h("div", { class: "card" }, dropZone(take));
  const another = button("Choose another file", () => zone.querySelector("input")?.click(), { hidden: true });
  const into =
    session && h("span", {}, "Into ", h("a", { href: url(`sessions/${session.id}`) }, sessionTitle(session)));
  fill(stage, zone);
  fill(main, pageHead("Import a file", into, another), stage);
  onDroppedFile(take);
  if (dropped) await take(dropped);
}
