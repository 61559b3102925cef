/** The table of samples, newest first, a page at a time. */

import { attempt, numberField } from "../forms/form.js";
import { get } from "../lib/api.js";
import { button, fill, h, update } from "../lib/dom.js";
import { columnFormat, formatCount, formatMoment, parseCount } from "../lib/numbers.js";
import { sweptName } from "../lib/result.js";
import { unitOf } from "../lib/units.js";
import { card, cell, momentCell, numberCell, table } from "../lib/widgets.js";

const ROWS = 10;
const REST_MS = 500;

/** @typedef {import("../lib/types.js").Sample} Sample */

/** @param {import("../lib/types.js").Settings} settings @param {Sample[]} samples */
function formats({ time, y_unit }, samples) {
  const readings = samples.map(({ y }) => y);
  const [low, high] = [Math.min(...readings), Math.max(...readings)];
  return {
    time: columnFormat(Math.max(-time.min, time.max), (time.max - time.min) / 10, unitOf(time.unit)),
    reading: columnFormat(Math.max(-low, high), high - low, unitOf(y_unit)),
  };
}

/** @param {import("./state.js").SessionState} state @param {Sample} sample @param {ReturnType<typeof formats>} format */
function row(state, { id, t, y, sigma, excluded, by, measured_at, received_at }, format) {
  const verb = excluded ? "Restore" : "Exclude";
  const attributes = { class: "quiet", "aria-label": `${verb} sample ${id}`, "data-key": id };
  const moment = new Date(measured_at ?? received_at);
  const today = moment.toDateString() === new Date().toDateString();
  return h(
    "tr",
    { class: excluded && "excluded" },
    cell(String(id)),
    numberCell(h("span", { title: t }, format.time(t))),
    numberCell(h("span", { title: y }, format.reading(y), sigma !== null && ` ± ${format.reading(sigma)}`)),
    momentCell(today ? moment.toLocaleTimeString("en-GB") : formatMoment(measured_at ?? received_at), by && ` · ${by}`),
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
    /** @type {Sample[]} */
    const samples = top
      ? (await get(`${state.path}/samples`, { cursor: first || null, limit: top - first })).items
      : [];
    const none = h("tr", {}, h("td", { colspan: 5, class: "loading" }, "No samples yet."));
    const format = formats(state.session.settings, samples);
    update(body, top ? samples.reverse().map((sample) => row(state, sample, format)) : none);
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
  const headings = [
    "Sample",
    `#${sweptName(state.session.settings)}`,
    "#Reading",
    "@Taken",
    state.mayEdit ? "#Action" : "#Note",
  ];
  return card("Samples", null, h("div", { class: "stack" }, table("Table of samples", headings, body), pager));
}
