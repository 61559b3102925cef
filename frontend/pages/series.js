/** A measurement repeated: the trend of each parameter, and the runs that depart from it. */

import { get, go, hasStatus, post, url } from "../lib/api.js";
import { button, fill, h, update } from "../lib/dom.js";
import { merged, watch } from "../lib/live.js";
import { formatCount, formatEstimate, formatMoment, formatValue, UNKNOWN } from "../lib/numbers.js";
import { badge, mainNames, sessionTitle, statusBadge } from "../lib/result.js";
import { NO_UNIT, parameterLabel, parameterUnit } from "../lib/units.js";
import { card, cell, momentCell, notice, numberCell, pageHead, table } from "../lib/widgets.js";
import { colour, key, Plot, parameterAxis } from "../plots/plot.js";

/** @typedef {import("../lib/types.js").Run} Run */
/** @typedef {import("../lib/types.js").Settings} Settings */

const REST_MS = 1000;

/** Plotly shows a date as it is written, so it is written in the reader's own time. @param {string} moment */
function localTime(moment) {
  const date = new Date(moment);
  return new Date(date.getTime() - 60_000 * date.getTimezoneOffset()).toISOString().slice(0, -1);
}

/** A program can change a run's units. @param {Run} run @param {Settings} settings @returns {Settings} */
function inUnitsOf({ time_unit, y_unit }, settings) {
  return { ...settings, time: { ...settings.time, unit: time_unit }, y_unit };
}

/** @param {Run[]} runs @param {string} name @param {Settings} settings */
function trendFigure(runs, name, settings) {
  const usable = runs
    .filter((run) => run.status === "resolved" && run.parameters[name] && run.time_unit === settings.time.unit)
    .filter((run) => run.y_unit === settings.y_unit || run.parameters[name].role === "nonlinear");
  if (!usable.length) return "Appears once a run is resolved.";
  const y = parameterAxis(
    name,
    settings,
    usable.map((run) => run.parameters[name].value),
  );
  // Around a single date, Plotly would count fractions of a millisecond.
  const lone = usable.length === 1 && { tickvals: [localTime(usable[0].created_at)], tickformat: "%-d %b %Y, %H:%M" };
  /** @param {(run: Run) => boolean} belongs @param {string} hue @param {string} symbol */
  const trace = (belongs, hue, symbol) => {
    const group = usable.filter(belongs);
    return {
      x: group.map((run) => localTime(run.created_at)),
      y: y.of(group.map((run) => run.parameters[name].value)),
      error_y: {
        array: y.of(group.map((run) => run.parameters[name].sd)),
        color: colour(hue),
        thickness: 1.5,
        width: 3,
      },
      customdata: group.map((run) => runs.indexOf(run) + 1),
      mode: "markers",
      marker: { color: colour(hue), symbol, size: 8, line: { width: symbol === "circle" ? 0 : 2, color: colour(hue) } },
      hovertemplate: `Run %{customdata}: %{y:.6~g} ${y.unit}<extra></extra>`,
    };
  };
  return {
    traces: [
      trace((run) => run.trusted && !(name in run.departures), "plot-fit", "circle"),
      trace((run) => !run.trusted && !(name in run.departures), "plot-reference", "x-thin"),
      trace((run) => name in run.departures, "plot-next", "diamond-open"),
    ],
    layout: {
      xaxis: { type: "date", title: { text: "Start of the run" }, automargin: true, nticks: 6, ...lone },
      yaxis: y.layout,
    },
  };
}

/** @param {Run} run @param {Settings} settings */
function departuresOf({ departures }, settings) {
  const each = Object.entries(departures).map(
    ([name, sd]) => `${parameterLabel(name, settings)} by ${formatValue(Math.abs(sd), NO_UNIT, 2)} sd`,
  );
  return each.join(", ");
}

/** @param {Run} run @param {number} index @param {string[]} names @param {Settings} settings */
function row(run, index, names, settings) {
  const estimates = names.map((name) =>
    run.status !== "starting" && run.parameters[name]
      ? formatEstimate(run.parameters[name], parameterUnit(name, inUnitsOf(run, settings)), run.status !== "resolved")
      : UNKNOWN,
  );
  const doubt = run.status === "resolved" && !run.trusted && badge("Has warnings", "warning");
  return h(
    "tr",
    {},
    cell(
      h("a", { class: "number", href: url(`sessions/${run.session}`), "data-key": run.session }, `Run ${index + 1}`),
    ),
    cell(
      h(
        "div",
        { class: "row" },
        doubt || statusBadge(run),
        run.flagged && [badge("Departs", "warning"), h("span", { class: "small" }, departuresOf(run, settings))],
      ),
    ),
    estimates.map((text) => numberCell(h("span", { class: !run.trusted && "muted" }, text))),
    numberCell(formatCount(run.n)),
    momentCell(formatMoment(run.created_at)),
  );
}

/** @param {import("../lib/types.js").Page} page */
export async function render({ main, id, fail }) {
  /** @type {Run[]} */
  let runs = (await get(`series/${id}`)).runs;
  const latest = () => `sessions/${runs[runs.length - 1].session}`;
  /** @type {import("../lib/types.js").Session} */
  const session = await get(latest());
  const { settings } = session;
  const names = mainNames(session);
  const labels = names.map((name) => parameterLabel(name, settings));
  const plots = labels.map((label) => new Plot(`${label} from run to run`, "tall"));
  const body = h("tbody");
  const flags = h("div");

  async function show() {
    const flagged = runs.filter((run) => run.flagged).map((run) => runs.indexOf(run) + 1);
    const which = flagged.length > 1 ? `Runs ${flagged.join(", ")} depart` : `Run ${flagged} departs`;
    update(
      flags,
      flagged.length > 0 &&
        notice(
          "warning",
          h("p", {}, h("strong", {}, which), " from the earlier ones by more than the error bars allow."),
        ),
    );
    update(body, runs.map((run, index) => row(run, index, names, settings)).reverse());
    for (const [index, plot] of plots.entries()) await plot.draw(() => trendFigure(runs, names[index], settings));
  }

  const repeat = async () => go(`sessions/${(await post(`${latest()}/repeat`)).id}`);
  const legend = key(
    ["Run, ± 1 sd", "dot", "plot-fit"],
    ["Departs", "diamond", "plot-next"],
    ["Has warnings", "cross", "plot-reference"],
  );
  fill(
    main,
    pageHead(
      sessionTitle(session),
      "A series of repeated measurements",
      session.role !== "viewer" && button("Start the next run", repeat, { class: "primary" }),
    ),
    flags,
    card(
      "Trend",
      legend,
      h(
        "div",
        { class: "multiples" },
        plots.map((plot) => plot.element),
      ),
    ),
    h(
      "div",
      { class: "card flush" },
      table("Runs", ["Run", "Status", ...labels.map((label) => `#${label}`), "#Samples", "@Started"], body),
    ),
  );
  const refresh = merged(async () => {
    try {
      runs = (await get(`series/${id}`)).runs;
    } catch (error) {
      if (!hasStatus(error, 401, 403, 404)) throw error;
      stop();
      return fail(error);
    }
    await show();
  }, REST_MS);
  const stop = watch(() => refresh());
  await show();
}
