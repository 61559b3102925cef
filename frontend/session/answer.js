/** The top of a session's page: the result, how far to trust it, and how the run is going. */

import { h, update } from "../lib/dom.js";
import {
  formatCount,
  formatEstimate,
  formatExact,
  formatInterval,
  formatPercent,
  formatValue,
  UNKNOWN,
} from "../lib/numbers.js";
import {
  badge,
  hasStop,
  isProvisional,
  mainNames,
  statement,
  statusBadge,
  statusOf,
  warningTitle,
} from "../lib/result.js";
import { NO_UNIT, parameterLabel, parameterUnit, unitOf } from "../lib/units.js";
import { card, cell, figure, notice, numberCell, table } from "../lib/widgets.js";
import { nextPanel } from "./reading.js";

/** @typedef {import("../lib/types.js").Session} Session */
/** @typedef {import("./state.js").SessionState} SessionState */

const LARGE_RESULTS = 2;
/** @type {Record<string, string>} */
const REASONS = {
  precision: "Precise enough.",
  max_samples: "The limit of samples is reached.",
  max_cost: "The budget is spent.",
};

/** @param {string} text */
function remark(text) {
  return h("p", { class: "small" }, text);
}

/** @param {string} name @param {Session} session */
function resultLine(name, session) {
  const { subject, value, rest } = statement(name, session);
  return h(
    "p",
    { class: isProvisional(session.advice.posterior) ? "large provisional" : "large" },
    h("span", { class: "muted" }, subject),
    " ",
    h("span", {}, h("strong", {}, value), rest),
  );
}

/** The share of the way to whichever stop is nearest, and that stop in words. @param {SessionState} state */
function nearestStop({ session: { settings, advice }, spent }) {
  const { n } = advice.posterior;
  const { max_samples, max_cost, relative_sd, sd = {} } = settings.stop ?? {};
  const left = advice.forecast?.samples ?? null;
  const goal = relative_sd ? `± ${formatPercent(relative_sd)}` : "the sd asked for";
  const stops = [
    (relative_sd || Object.keys(sd).length > 0) && {
      share: left === null ? 0 : n / (n + left || 1),
      text:
        left === null ? `Toward ${goal}; no forecast yet.` : `About ${formatCount(left, "more sample")} to ${goal}.`,
    },
    max_samples && { share: n / max_samples, text: `${formatCount(n)} of ${formatCount(max_samples, "sample")}.` },
    max_cost && {
      share: spent / max_cost,
      text: `${formatValue(spent, NO_UNIT, 3)} of a cost of ${formatValue(max_cost)}.`,
    },
  ];
  return stops.filter((stop) => typeof stop === "object" && stop !== null).sort((a, b) => b.share - a.share)[0];
}

/** @param {SessionState} state */
function progressFigure(state) {
  const { advice, settings } = state.session;
  if (!hasStop(settings)) return figure("Progress", "Open-ended", remark("No stop is set."));
  const { share, text } = advice.done ? { share: 1, text: REASONS[advice.reason ?? ""] ?? "" } : nearestStop(state);
  const bar = h("progress", { value: Math.min(share, 1), "aria-label": "Progress toward the stop" });
  return figure("Progress", advice.done ? "Done" : `${Math.min(Math.floor(100 * share), 99)} %`, bar, remark(text));
}

/** @param {SessionState} state */
function savingFigure({ savings, session }) {
  const { posterior } = session.advice;
  const title = "Saving over an even sweep";
  if (isProvisional(posterior)) return figure(title, UNKNOWN, remark("Known once the result is resolved."));
  if (savings === undefined) return figure(title, UNKNOWN, remark("Working it out…"));
  if (!savings?.factor) return figure(title, UNKNOWN, remark("A sweep cannot be compared with these samples."));
  const { factor, per_cost } = savings;
  const times = formatValue(factor, NO_UNIT, 2);
  const sweep = per_cost
    ? `cost ${times} times as much`
    : `need about ${formatCount(Math.round(Number((factor * posterior.n).toPrecision(2))), "sample")}`;
  return figure(
    title,
    Number(factor.toPrecision(2)) > 1 ? `${times}× ${per_cost ? "cheaper" : "fewer samples"}` : "None",
    remark(`A sweep would ${sweep}.`),
  );
}

/** @param {Session} session */
function dataFigures({ samples, settings, advice: { posterior } }) {
  const { n, sigma, reduced_chi2 } = posterior;
  const stated = reduced_chi2 === null ? "" : `As stated. Reduced χ² is ${reduced_chi2.toFixed(2)}.`;
  return [
    figure("Samples", formatCount(n), samples > n && remark(`And ${formatCount(samples - n)} excluded.`)),
    figure(
      "Noise",
      formatValue(sigma, unitOf(settings.y_unit), 2),
      sigma !== null &&
        remark(stated || (settings.sigma && !settings.scale_errors ? "As stated." : "Estimated from the scatter.")),
    ),
  ];
}

/** @param {SessionState} state */
export function answerCard(state) {
  const results = h("div", { id: "result" });
  const status = h("p", { class: "row muted", role: "status" });
  const warnings = h("div", { class: "stack" });
  const figures = h("div", { class: "figures" });
  state.subscribe((session) => {
    const { posterior, done } = session.advice;
    const names = mainNames(session);
    results.className = names.length > LARGE_RESULTS ? "many" : "";
    update(
      results,
      h("h2", {}, "Result"),
      names.map((name) => resultLine(name, session)),
    );
    update(status, statusBadge(posterior), done && badge("Done"), h("span", {}, statusOf(posterior).meaning));
    update(
      warnings,
      posterior.warnings.map(({ code, message }) =>
        notice("warning", h("p", {}, h("strong", {}, `${warningTitle(code)}. `), message)),
      ),
    );
    const [samples, noise] = dataFigures(session);
    update(figures, samples, progressFigure(state), savingFigure(state), noise);
  });
  return h(
    "section",
    { class: "card flush answer", "aria-label": "The answer" },
    h("div", { class: "stack" }, results, status, warnings),
    nextPanel(state),
    figures,
  );
}

/** @param {SessionState} state */
export function parametersCard(state) {
  const body = h("tbody");
  state.subscribe(({ settings, advice: { posterior } }) => {
    const rows = Object.entries(posterior.parameters).map(([name, estimate]) => {
      const unit = parameterUnit(name, settings);
      const provisional = isProvisional(posterior);
      /** @param {string} value @param {string} below */
      const row = (value, below = "") =>
        h(
          "tr",
          { class: provisional && "muted" },
          cell(parameterLabel(name, settings)),
          numberCell(value, h("div", { class: "small" }, below !== value && below)),
        );
      if (estimate.role === "fixed") return row(formatExact(estimate.value, unit), "fixed");
      if (posterior.status === "starting") return row(UNKNOWN);
      return row(formatEstimate(estimate, unit, provisional), formatInterval(estimate, unit));
    });
    update(body, rows);
  });
  return card("Parameters", null, table("Table of parameters", ["Name", "#Value ± sd, and 95 % interval"], body));
}
