/** The posterior of one parameter or a map of two, with the Laplace approximation over it and its modes marked. */

import { formatPercent } from "../lib/numbers.js";
import { colour, line, logarithmic, parameterAxis } from "./plot.js";

/** @typedef {NonNullable<import("../lib/types.js").Plots["density"]>} Density */

// Over a narrower range a logarithmic axis looks linear, and only has worse ticks.
const LOG_RATIO = 8;
// The heights of a Gaussian at 1 and 2 sd.
const CONTOURS = { start: Math.exp(-2), end: Math.exp(-0.5) + 1e-9, size: Math.exp(-0.5) - Math.exp(-2) };

/** @param {Density} density @param {(number | null)[]} x @param {(number | null)[]} y */
function modeTrace({ modes }, x, y) {
  return {
    x,
    y,
    mode: modes.length > 1 ? "markers+text" : "markers",
    text: modes.map(({ share }) => (share < 0.01 ? "" : formatPercent(share, 2))),
    textposition: "top right",
    textfont: { color: colour("ink") },
    cliponaxis: false,
    marker: { symbol: "diamond-open", size: 7, color: colour("ink") },
    hoverinfo: "x+y+text",
  };
}

/** @param {Density | null} density @param {import("../lib/types.js").Settings} settings */
export function posteriorFigure(density, settings) {
  if (!density) return "Appears once a non-linear parameter is fitted.";
  const { names, axes, log, values, laplace, modes } = density;
  const [x, y] = names.map((name, index) => {
    const grid = axes[index];
    const axis = parameterAxis(name, settings, grid);
    const type = log[index] && Math.max(...grid) > LOG_RATIO * grid[0] ? "log" : "linear";
    return {
      grid: axis.of(grid),
      modes: axis.of(modes.map(({ at }) => at[index])),
      layout: {
        ...axis.layout,
        type,
        uirevision: axis.layout.uirevision + type,
        ...(type === "log" && logarithmic(axis.of(grid))),
      },
    };
  });
  if (!y) {
    const heights = modes.map(
      ({ at }) =>
        values[
          Math.max(
            axes[0].findIndex((value) => value >= at[0]),
            0,
          )
        ],
    );
    return {
      traces: [
        { ...line(x.grid, values, "plot-fit"), fill: "tozeroy", fillcolor: colour("plot-fit", 0.2) },
        line(x.grid, laplace, "plot-next", { dash: "dash", width: 1.5 }),
        modeTrace(density, x.modes, heights),
      ],
      layout: { xaxis: x.layout, yaxis: { title: { text: "Relative density" }, range: [0, 1.15], fixedrange: true } },
    };
  }
  const grid = { x: x.grid, y: y.grid, showscale: false, hoverinfo: "skip" };
  const colorscale = [0, 0.1, 1].map((height) => [height, colour("plot-fit", 0.95 * height ** 0.7)]);
  return {
    traces: [
      { ...grid, type: "heatmap", z: values, zmin: 0, zmax: 1, zsmooth: "best", colorscale },
      {
        ...grid,
        type: "contour",
        z: laplace,
        contours: { ...CONTOURS, coloring: "none" },
        line: { color: colour("plot-next"), width: 1.5, dash: "dash" },
      },
      modeTrace(density, x.modes, y.modes),
    ],
    layout: { xaxis: x.layout, yaxis: y.layout },
  };
}
