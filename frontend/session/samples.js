/** The table of samples, newest first, a page at a time. */

import { attempt, numberField } from "../forms/form.js";
import { get } from "../lib/api.js";
import { button, fill, h, update } from "../lib/dom.js";
import { formatCount, formatValue, parseCount } from "../lib/numbers.js";
import { sweptName } from "../lib/result.js";
import { unitOf } from "../lib/units.js";
import { card, cell, numberCell, table } from "../lib/widgets.js";

const ROWS = 10;
const REST_MS = 500;
const DIGITS = 6;

/** @param {import("./state.js").SessionState} state @param {import("../lib/types.js").Sample} sample */
function row(state, { id, t, y, sigma, excluded, by, measured_at, received_at }) {
  const { time, y_unit } = state.session.settings;
  const verb = excluded ? "Restore" : "Exclude";
  const attributes = { class: "quiet", "aria-label": `${verb} sample ${id}`, "data-key": id };
  const moment = new Date(measured_at ?? received_at);
  return h(
    "tr",
    { class: excluded && "excluded" },
    cell(String(id)),
    numberCell(formatValue(t, unitOf(time.unit), DIGITS)),
    numberCell(formatValue(y, unitOf(y_unit), DIGITS), sigma !== null && ` ± ${formatValue(sigma, unitOf(y_unit), 2)}`),
    numberCell(
      h("span", { class: "muted", title: moment.toString() }, moment.toLocaleTimeString("en-GB"), by && ` · ${by}`),
    ),
    numberCell(
      state.mayEdit ? button(verb, () => state.setExcluded(id, !excluded), attributes) : excluded && "Excluded",
    ),
  );
}

/** @param {import("./state.js").SessionState} state */
export function samplesCard(state) {
  const body = h("tbody");
  const range = h("span", { class: "small" });
  /** The id in the top row, or null to follow the newest. @type {number | null} */
  let pinned = null;
  let top = 0;

  const refresh = state.follow(async () => {
    const total = state.session.samples;
    // Rows must not slide away under a pointer that is about to click one.
    const held = top >= ROWS && body.matches(":hover") && matchMedia("(hover: hover)").matches;
    top = Math.min(pinned ?? (held ? top : total), total);
    const first = Math.max(top - ROWS, 0);
    /** @type {import("../lib/types.js").Sample[]} */
    const samples = top
      ? (await get(`${state.path}/samples`, { cursor: first || null, limit: top - first })).items
      : [];
    const none = h("tr", {}, h("td", { colspan: 5, class: "loading" }, "No samples yet."));
    update(body, top ? samples.reverse().map((sample) => row(state, sample)) : none);
    fill(range, `${formatCount(first + 1)} to ${formatCount(top)} of ${formatCount(total)}`);
    pager.hidden = total <= ROWS;
    newer.disabled = top === total;
    older.disabled = first === 0;
    if (top && top === total && state.ownSigmas !== (samples[0].sigma !== null)) {
      state.ownSigmas = !state.ownSigmas;
      state.announce();
    }
  }, REST_MS);

  /** @param {number | null} id */
  function moveTo(id) {
    pinned = id === null || id >= state.session.samples ? null : Math.max(id, 1);
    refresh();
  }

  const newer = button("Newer", () => moveTo(top + ROWS));
  const older = button("Older", () => moveTo(top - ROWS));
  const find = numberField({ name: "sample", label: "Go to sample" }, { parse: parseCount });
  find.element.classList.add("beside");
  find.input.addEventListener("input", () => moveTo(attempt(find.read)));
  body.addEventListener("mouseleave", () => pinned === null && top < state.session.samples && refresh());
  const pager = h(
    "div",
    { class: "page-head", hidden: true },
    find.element,
    h("div", { class: "row" }, range, newer, older),
  );
  const headings = ["Sample", `#${sweptName(state.session.settings)}`, "#Reading", "#Taken", "#In the fit"];
  return card("Samples", null, h("div", { class: "stack" }, table("Table of samples", headings, body), pager));
}
