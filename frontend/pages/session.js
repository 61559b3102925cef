/** One session: the answer first, then the plots, the samples and the code. */

import { get, go, post, request, url } from "../lib/api.js";
import { button, fill, h, update } from "../lib/dom.js";
import { badge, sessionTitle, typeset } from "../lib/result.js";
import { emptyState, menu, pageHead } from "../lib/widgets.js";
import { answerCard, parametersCard } from "../session/answer.js";
import { connectCard } from "../session/connect.js";
import { plotCards } from "../session/plots.js";
import { samplesCard } from "../session/samples.js";
import { openSettings } from "../session/settings.js";
import { openSharing } from "../session/share.js";
import { SessionState } from "../session/state.js";

/** @param {SessionState} state @param {HTMLElement} main */
async function moveToBin(state, main) {
  await request("DELETE", state.path);
  state.stop();
  const restore = () => post(`${state.path}/restore`).then(() => location.reload());
  const actions = [
    button("Restore", restore, { class: "primary" }),
    h("a", { class: "button", href: url("") }, "All sessions"),
  ];
  const about = "Nothing is lost. It can be restored here, or later from the bin of the list.";
  fill(
    main,
    pageHead(sessionTitle(state.session), null),
    h("div", { class: "card" }, emptyState("Moved to the bin", about, ...actions)),
  );
}

/** @param {SessionState} state @param {import("../lib/types.js").Page} page */
function actions(state, { main, login }) {
  const { path, session, mayEdit } = state;
  const owns = session.role === "owner";
  /** @param {string} label @param {string} format */
  const exported = (label, format) =>
    h("a", { class: "button", href: url(`api/v1/${path}/export`, { format }), download: "" }, label);
  const repeat = async () => go(`sessions/${(await post(`${path}/repeat`)).id}`);
  return [
    menu("Export", exported("Samples, as CSV", "csv"), exported("Whole session, as JSON", "json")),
    owns && login.team && button("Share", () => openSharing(state)),
    mayEdit && button("Settings", () => openSettings(state)),
    mayEdit &&
      menu(
        "More",
        button("Repeat the measurement", repeat),
        h("a", { class: "button", href: url("import", { session: session.id }) }, "Add samples from a file"),
        owns && button("Delete", () => moveToBin(state, main), { class: "danger" }),
      ),
  ];
}

/** @param {SessionState} state @param {import("../lib/types.js").Page} page */
function heading(state, page) {
  const about = h("div");
  const notes = h("div");
  const member = !page.login.team || page.login.user;
  state.subscribe((session) => {
    const { settings, formula, series, owner } = session;
    const facts = [
      h("span", { class: state.connected ? "live on" : "live" }, state.connected ? "Live" : "Offline"),
      h("span", { class: "written" }, typeset(formula)),
      settings.tags.map((tag) => badge(tag)),
      owner && h("span", {}, `by ${owner}`),
      !state.mayEdit && badge("Read-only"),
      series && member && h("a", { href: url(`series/${series}`), "data-key": "series" }, "Trend of the series"),
    ];
    document.title = `${sessionTitle(session)} · nextsample`;
    update(about, h("h1", {}, sessionTitle(session)), h("div", { class: "row small facts" }, ...facts));
    update(notes, settings.notes && h("p", { class: "notes", tabindex: 0 }, settings.notes));
  });
  return [h("header", { class: "page-head" }, about, h("div", { class: "row menus" }, actions(state, page))), notes];
}

/** @param {import("../lib/types.js").Page} page */
export async function render(page) {
  const state = new SessionState(await get(`sessions/${page.id}`), page.fail);
  fill(
    page.main,
    heading(state, page),
    answerCard(state),
    plotCards(state, parametersCard(state)),
    h("div", { class: "columns" }, samplesCard(state), state.mayEdit && connectCard(state, page.login.team)),
  );
  state.start();
}
