/** The four figures that share the time axis: data, residuals, expected gain, and where the samples went. */

import { sweptName } from "../lib/result.js";
import { NO_UNIT, unitOf } from "../lib/units.js";
import { band, colour, line, rule, scaledAxis } from "./plot.js";

/** `zoom` is in the session's unit. @typedef {{session: import("../lib/types.js").Session, plots: import("../lib/types.js").Plots, zoom: number[] | null}} Scene */

// A band of two sd holds about 95 %.
const BAND_SD = 2;
const EDGE = 0.015;
const MOST_ERROR_BARS = 300;
const NO_FIT = "Appears once there is a fit.";

/** @param {Pick<import("../lib/types.js").Settings, "model" | "time">} settings */
export function timeAxis(settings) {
  return scaledAxis(sweptName(settings), unitOf(settings.time.unit), [settings.time.min, settings.time.max]);
}

/** @param {Scene} scene @param {boolean} titled @param {object} yaxis @param {object[]} shapes */
function timeLayout({ session, plots, zoom }, titled, yaxis, shapes = []) {
  const x = timeAxis(session.settings);
  const [low, high] = plots.range;
  const range = x.of(zoom ?? [low - EDGE * (high - low), high + EDGE * (high - low)]);
  return {
    // The page owns the zoom of this axis, since four figures follow it.
    xaxis: { range, autorange: false, uirevision: false, ...(titled && { title: x.layout.title }) },
    yaxis,
    shapes: [...shapes, rule("x", session.advice.t / x.factor, "plot-next", "dash")],
    margin: titled ? {} : { b: 22 },
  };
}

/** The samples in the fit, and those left out. @param {Scene} scene @param {(number | null)[]} heights @param {string} unit */
function sampleTraces({ session, plots: { points } }, heights, unit) {
  const x = timeAxis(session.settings);
  const times = x.of(points.t);
  const crowded = points.id.length > MOST_ERROR_BARS;
  const markers = [
    { size: crowded ? 4 : 6, color: colour("plot-point", crowded ? 0.45 : 0.7) },
    { size: 8, symbol: "x-thin", line: { width: 1.8, color: colour("plot-next") } },
  ];
  return markers.map((marker, index) => {
    const pick = (/** @type {unknown[]} */ column) => column.filter((_, at) => points.excluded[at] === Boolean(index));
    const action = session.role === "viewer" ? "" : `<br>Click to ${index ? "restore" : "exclude"}`;
    return {
      x: pick(times),
      y: pick(heights),
      customdata: pick(points.id),
      meta: { excluded: Boolean(index) },
      mode: "markers",
      marker,
      hovertemplate: `Sample %{customdata}: %{y:.5~g} ${unit} at %{x:.6~g} ${x.unit}${action}<extra></extra>`,
    };
  });
}

/** @param {Scene} scene */
export function dataFigure(scene) {
  const { session, plots } = scene;
  const { points, curve } = plots;
  const fitted = points.y.filter((_, at) => !points.excluded[at]);
  const y = scaledAxis("Reading", unitOf(session.settings.y_unit), fitted);
  const [included, excluded] = sampleTraces(scene, y.of(points.y), y.unit);
  const sigmas = y.of(points.sigma.filter((_, at) => !points.excluded[at]));
  const visible = sigmas.length <= MOST_ERROR_BARS && sigmas.some(Boolean);
  const error_y = { visible, array: sigmas, width: 0, thickness: 1, color: colour("plot-point", 0.35) };
  /** @type {object[]} */
  const traces = [{ ...included, error_y }, excluded];
  const yaxis = { ...y.layout, showticklabels: points.id.length > 0 };
  if (curve) {
    const t = timeAxis(session.settings).of(curve.t);
    const edge = (/** @type {number} */ side) =>
      y.of(curve.mean.map((mean, at) => (mean === null || curve.sd[at] === null ? null : mean + side * curve.sd[at])));
    traces.unshift(...band(t, edge(-BAND_SD), edge(BAND_SD)));
    traces.push(line(t, y.of(curve.mean), "plot-fit"));
    // Far from the samples an early band can be vast. Neither it nor an excluded glitch must flatten them.
    const [low, high] = [Math.min(...fitted) / y.factor, Math.max(...fitted) / y.factor];
    if (high > low)
      Object.assign(yaxis, { autorangeoptions: { clipmin: 1.5 * low - high / 2, clipmax: 1.5 * high - low / 2 } });
  }
  return { traces, layout: timeLayout(scene, true, yaxis) };
}

/** @param {Scene} scene */
export function residualFigure(scene) {
  const { residual, excluded } = scene.plots.points;
  if (!residual) return NO_FIT;
  const reach = 1.15 * Math.max(3, ...residual.map((value, at) => (excluded[at] ? 0 : Math.abs(value ?? 0))));
  const yaxis = { title: { text: "sd" }, range: [-reach, reach], fixedrange: true };
  const layout = timeLayout(scene, false, yaxis, [rule("y", 0, "plot-fit", "solid")]);
  return { traces: sampleTraces(scene, residual, "sd"), layout };
}

/** @param {Scene} scene */
export function gainFigure(scene) {
  const { session, plots } = scene;
  if (!plots.gain) return NO_FIT;
  const x = timeAxis(session.settings);
  const y = scaledAxis(session.settings.cost ? "nats/cost" : "nats", NO_UNIT, plots.gain.nats);
  const curve = {
    ...line(x.of(plots.gain.t), y.of(plots.gain.nats), "plot-limit", { width: 1.5 }),
    fill: "tozeroy",
    fillcolor: colour("plot-limit", 0.12),
    hoverinfo: "x+y",
  };
  return {
    traces: [curve],
    layout: timeLayout(scene, false, {
      ...y.layout,
      tickformat: "~g",
      rangemode: "tozero",
      fixedrange: true,
      nticks: 4,
    }),
  };
}

/** @param {Scene} scene */
export function histogramFigure(scene) {
  const { edges, counts } = scene.plots.histogram;
  if (!counts.some(Boolean)) return "No samples yet.";
  const x = timeAxis(scene.session.settings).of(counts.map((_, at) => (edges[at] + edges[at + 1]) / 2));
  const bars = { type: "bar", x, y: counts, marker: { color: colour("plot-reference") }, hoverinfo: "y" };
  const ticks = Math.max(...counts) < 4 ? { dtick: 1 } : { nticks: 4 };
  const layout = timeLayout(scene, true, { title: { text: "Samples" }, fixedrange: true, ...ticks });
  return { traces: [bars], layout: { ...layout, bargap: 0.15 } };
}
