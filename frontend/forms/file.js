/** The preview of a file, with the choice of its columns and range. */

import { request } from "../lib/api.js";
import { fill, h, messageOf } from "../lib/dom.js";
import { formatCount } from "../lib/numbers.js";
import { unitOf } from "../lib/units.js";
import { fold, notice, numberCell, table } from "../lib/widgets.js";
import { colour, Plot, scaledAxis } from "../plots/plot.js";
import { clearFaults, fieldRow, numberField, selectField, showFault, textField } from "./form.js";

/** @typedef {import("../lib/types.js").Preview} Preview */
/** @typedef {import("../lib/types.js").FileColumn} FileColumn */

const LINES_NAMED = 8;
const ROWS_SHOWN = 5;
const DECIMALS = [
  ["", "Automatic"],
  ["point", "Point: 2.5"],
  ["comma", "Comma: 2,5"],
];

/** @param {FileColumn} column */
function columnTitle({ number, name }) {
  return name || (number === null ? "Start and increment" : `Column ${number}`);
}

/** @param {FileColumn} column */
function unitIn(column) {
  return unitOf(column.converted_to ?? column.unit);
}

/** @param {Preview | null} preview */
function pointsFigure(preview) {
  const { points, read } = preview ?? {};
  if (!points || !read) return "Nothing to draw yet.";
  const x = scaledAxis(unitIn(read.t).base === "Hz" ? "Frequency" : "Time", unitIn(read.t), points.t);
  const y = scaledAxis("Reading", unitIn(read.y), points.y);
  const marker = { size: points.t.length > 400 ? 3 : 5, color: colour("plot-point") };
  const errors = {
    array: y.of(points.sigma ?? []),
    visible: Boolean(points.sigma),
    width: 0,
    thickness: 1,
    color: colour("plot-point", 0.35),
  };
  return {
    traces: [{ x: x.of(points.t), y: y.of(points.y), mode: "markers", marker, error_y: errors, hoverinfo: "x+y" }],
    layout: { xaxis: x.layout, yaxis: y.layout },
  };
}

/** @param {NonNullable<Preview["read"]>} read */
function account({ rows, cut, skipped, skipped_count, format, notes, t, y }) {
  const lines = skipped.slice(0, LINES_NAMED).map(({ line, reason }) => `${line} (${reason})`);
  const converted = [t, y].filter((column) => column.converted_to);
  const sentences = [
    `${formatCount(rows, "row")} will be imported, read as ${format}.`,
    cut > 0 && `Outside the range: ${formatCount(cut, "row")}.`,
    skipped_count > 0 &&
      `Skipped ${formatCount(skipped_count, "line")}: ${lines.join(", ")}${skipped_count > LINES_NAMED ? ", …" : "."}`,
    ...converted.map((column) => `${columnTitle(column)} is converted from ${column.unit} to ${column.converted_to}.`),
    ...notes,
  ];
  return notice("info", ...sentences.map((text) => text && h("p", {}, text)));
}

/** Lists choices in a select, and keeps what the user chose. @param {{input: HTMLElement & {value: string}}} field @param {string[][]} options */
function offer({ input }, options) {
  const chosen = input.value;
  fill(
    input,
    options.map(([value, label]) => h("option", { value, selected: value === chosen }, label)),
  );
}

/** @param {File} file @param {string} path of the preview route @param {(preview: Preview) => void} previewed */
export function filePreview(file, path, previewed) {
  /** @type {Preview | null} */
  let preview = null;
  /** @type {import("../lib/api.js").Query} */
  let asked = {};
  let timeUnit = unitOf("");
  const unit = () => timeUnit;
  const fields = {
    table: selectField({ name: "table", label: "Table" }, []),
    t: selectField({ name: "t", label: "Times" }, []),
    y: selectField({ name: "y", label: "Readings" }, []),
    sigma: selectField({ name: "sigma", label: "Error bars" }, []),
    t_min: numberField({ name: "t_min", label: "Use rows from" }, { unit, placeholder: "the first" }),
    t_max: numberField({ name: "t_max", label: "Use rows up to" }, { unit, placeholder: "the last" }),
    t_unit: textField({ name: "t_unit", label: "Unit of the times" }, { placeholder: "as in the file" }),
    decimal: selectField({ name: "decimal", label: "Decimal mark" }, DECIMALS),
    encoding: textField({ name: "encoding", label: "Encoding" }, { placeholder: "automatic" }),
  };
  const plot = new Plot("The samples in the file");
  const status = h("div", { role: "status" }, h("p", { class: "muted" }, "Reading the file…"));
  const head = h("div", { class: "small" });
  const query = () => Object.fromEntries(Object.entries(fields).map(([name, field]) => [name, field.read()]));

  /** @param {Preview} found */
  function show(found) {
    const { columns, tables, read, problem } = found;
    const choices = columns
      .filter(({ number }) => number !== null)
      .map((column) => [String(column.number), columnTitle(column)]);
    for (const name of /** @type {const} */ (["t", "y", "sigma"])) {
      const used = read && !fields[name].read() && (read[name] ? columnTitle(read[name]) : "None");
      const first = ["", used ? `${used} (automatic)` : "Automatic"];
      offer(fields[name], [first, ...(name === "sigma" ? [["none", "None"]] : []), ...choices]);
    }
    const numbered = tables.map((title, index) => [String(index + 1), title]);
    offer(fields.table, [["", "Automatic"], ...numbered, ["all", "All of them"]]);
    fields.table.element.hidden = tables.length < 2;
    if (read) timeUnit = unitIn(read.t);
    const rows = found.head.slice(0, ROWS_SHOWN).map((row) =>
      h(
        "tr",
        {},
        row.map((text) => numberCell(text)),
      ),
    );
    fill(
      head,
      rows.length > 0 &&
        table(
          "First rows",
          columns.map((column) => `#${columnTitle(column)}`),
          h("tbody", {}, rows),
        ),
    );
    fill(
      status,
      read && !problem ? account(read) : notice("warning", "The file leaves a doubt. Settle it at the marked field."),
    );
    clearFaults(element);
    if (problem) showFault(element, new Error(problem));
    previewed(found);
  }

  async function ask() {
    asked = query();
    preview = await request("POST", path, { body: file, query: asked });
    if (preview) show(preview);
  }

  async function load() {
    try {
      await ask();
      // The range is sent in the unit of the times, which that reply may have changed.
      if (t_min.read() !== asked.t_min || t_max.read() !== asked.t_max) await ask();
    } catch (error) {
      preview = null;
      fill(status, notice("error", messageOf(error)));
    }
    plot.draw(() => pointsFigure(preview));
  }

  const { t, y, sigma, t_min, t_max, t_unit, decimal, encoding } = fields;
  const element = h(
    "div",
    { class: "stack" },
    plot.element,
    status,
    fieldRow(fields.table, t, y, sigma),
    fieldRow(t_min, t_max, t_unit),
    head,
    fold("Decimal mark and encoding", fieldRow(decimal, encoding)),
  );
  let latest = load();
  element.addEventListener("change", () => {
    latest = latest.then(load);
  });

  return {
    element,
    /** The query that imports what the preview shows. */
    async options() {
      await latest;
      query(); // Marks a field that cannot be read.
      if (!preview || preview.problem) throw new Error(preview?.problem ?? "This file cannot be read. Choose another.");
      return asked;
    },
  };
}
