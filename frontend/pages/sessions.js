/** The live, searchable list of sessions, and the bin. */

import { onDroppedFile } from "../forms/drop.js";
import { get, go, hasStatus, post, url } from "../lib/api.js";
import { button, fill, h, update } from "../lib/dom.js";
import { merged, watch } from "../lib/live.js";
import { formatCount, formatMoment, UNKNOWN } from "../lib/numbers.js";
import {
  badge,
  isProvisional,
  kindTitle,
  mainNames,
  sessionTitle,
  statement,
  statusBadge,
  warningTitle,
} from "../lib/result.js";
import { cell, emptyState, numberCell, pageHead, segmented, table } from "../lib/widgets.js";

/** @typedef {import("../lib/types.js").Session} Session */

const PAGE_SIZE = 50;
const REST_MS = 1000;

async function simulate() {
  go(`sessions/${(await post("ui/simulations", {})).id}`);
}

/** @param {boolean} empty an empty list leads with the quickest way to see something */
function beginnings(empty) {
  return [
    button("Start a simulated instrument", simulate, { class: empty && "primary" }),
    h("a", { class: "button", href: url("import") }, "Import a file"),
    h("a", { class: empty ? "button" : "button primary", href: url("new") }, "New session"),
  ];
}

/** @param {Session} session */
function mainResult(session) {
  const [name] = mainNames(session);
  if (!name) return UNKNOWN;
  const { subject, value, rest } = statement(name, session);
  return h("span", { class: isProvisional(session.advice.posterior) && "muted" }, `${subject} ${value}${rest}`);
}

/** @param {Session} session @param {boolean} team @param {() => void} refresh */
function row(session, team, refresh) {
  const { id, settings, advice, deleted_at } = session;
  const title = sessionTitle(session);
  const restore = () => post(`sessions/${id}/restore`).then(refresh);
  const warnings = [...new Set(advice.posterior.warnings.map(({ code }) => warningTitle(code)))];
  return h(
    "tr",
    {},
    cell(
      deleted_at ? h("strong", {}, title) : h("a", { href: url(`sessions/${id}`), "data-key": id }, title),
      h(
        "div",
        { class: "row small" },
        kindTitle(settings.model.kind),
        settings.tags.map((tag) => badge(tag)),
      ),
    ),
    cell(mainResult(session)),
    cell(
      h(
        "div",
        { class: "row" },
        statusBadge(advice.posterior),
        advice.done && badge("Done"),
        warnings.map((text) => badge(text, "warning")),
      ),
    ),
    h(
      "td",
      { class: "number", "data-noun": session.samples === 1 ? "sample" : "samples" },
      formatCount(session.samples),
    ),
    team && cell(session.owner ?? UNKNOWN),
    numberCell(
      deleted_at && session.role === "owner"
        ? button("Restore", restore, { class: "quiet", "aria-label": `Restore ${title}`, "data-key": id })
        : h("span", { class: "small" }, formatMoment(session.updated_at)),
    ),
  );
}

/** @param {import("../lib/types.js").Page} page */
export async function render(page) {
  const { main, login } = page;
  const given = new URLSearchParams(location.search).get("q");
  const search = h("input", { type: "search", class: "search", value: given, maxlength: 200 });
  search.ariaLabel = "Search sessions";
  search.placeholder = "Search names, notes and tags";
  const rows = h("tbody");
  const headings = ["Session", "Result", "Status", "#Samples", ...(login.team ? ["Owner"] : []), "#Last change"];
  const list = table("List of sessions", headings, rows);
  const nothing = h("div");
  const head = pageHead("Sessions", null, ...beginnings(false));
  let deleted = false;
  /** The cursor of each page so far. @type {string[]} */
  let trail = [];
  let next = "";

  function whyEmpty() {
    if (search.value.trim()) return emptyState("No match", `No session matches “${search.value.trim()}”.`);
    if (deleted) return emptyState("The bin is empty", "A deleted session waits here, and can be restored.");
    const about =
      "A session follows one measurement: it fits each sample as it arrives, and says when to take the next.";
    return emptyState("No sessions yet", about, ...beginnings(true));
  }

  async function load() {
    const found = await get("sessions", { q: search.value.trim(), deleted, limit: PAGE_SIZE, cursor: trail.at(-1) });
    /** @type {Session[]} */
    const sessions = found.items;
    next = found.next;
    update(
      rows,
      sessions.map((session) => row(session, login.team, () => refresh(true))),
    );
    update(nothing, !sessions.length && whyEmpty());
    list.hidden = !sessions.length;
    head.lastElementChild?.toggleAttribute("hidden", nothing.querySelector("button") !== null);
    newer.hidden = !trail.length;
    older.hidden = !next;
  }

  /** @param {string[]} cursors */
  function turnTo(cursors) {
    trail = cursors;
    refresh(true);
  }

  const loggedOut = (/** @type {unknown} */ error) => (hasStatus(error, 401) ? go("login") : Promise.reject(error));
  const refresh = merged(() => load().catch(loggedOut), REST_MS);
  const newer = button("Newer sessions", () => turnTo(trail.slice(0, -1)));
  const older = button("Older sessions", () => turnTo([...trail, next]));
  const shelf = segmented("Which sessions", ["Current", "Bin"], (choice) => {
    deleted = choice === "Bin";
    turnTo([]);
  });
  search.addEventListener("input", () => {
    history.replaceState(null, "", url("", { q: search.value }));
    turnTo([]);
  });

  await load();
  const card = h("div", { class: "card flush sessions" }, list, nothing);
  fill(main, head, h("div", { class: "page-head" }, search, shelf), card, h("div", { class: "row" }, newer, older));
  const stop = watch(() => refresh());
  const stopDrops = onDroppedFile(async (file) => {
    stop();
    stopDrops();
    history.pushState(null, "", url("import"));
    addEventListener("popstate", () => location.reload());
    await (await import("./import.js")).render(page, file);
  });
}
