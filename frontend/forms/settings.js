/** Every setting of a session, for a new one and for a change. Only the model and the window are out in the open. */

import { fill, h, update } from "../lib/dom.js";
import { parseCount, parsePercent } from "../lib/numbers.js";
import { typeset } from "../lib/result.js";
import { parameterUnit, shifted, stemOf, unitOf } from "../lib/units.js";
import { fold } from "../lib/widgets.js";
import { attempt, checkField, fieldRow, longTextField, numberField, selectField, textField } from "./form.js";
import { costFields, followModel, modelFields, presetPicker, windowFields } from "./model.js";
import { byName, parameterFields } from "./parameters.js";

/** @typedef {import("../lib/types.js").Settings} Settings */
/** @typedef {import("../lib/types.js").Outline} Outline */

const POSTERIORS = [
  ["marginal", "Marginal (Bayesian)"],
  ["asymptotic", "Asymptotic (least squares)"],
];

/** @param {Partial<Settings>} given */
function descriptionFields(given) {
  const name = textField(
    { name: "name", label: "Name" },
    { value: given.name, placeholder: "optional", maxlength: 200 },
  );
  const tags = textField(
    { name: "tags", label: "Tags", hint: "Separated by commas." },
    { value: given.tags?.join(", ") },
  );
  const notes = longTextField({ name: "notes", label: "Notes" }, given.notes);
  const split = () =>
    tags
      .read()
      .split(",")
      .map((tag) => tag.trim())
      .filter(Boolean);
  return {
    name,
    rest: [tags.element, notes.element],
    read: () => ({ name: name.read(), tags: split(), notes: notes.read() }),
  };
}

/** @param {Partial<Settings>} given */
function noiseFields(given) {
  const label = textField({ name: "y_unit", label: "Unit of the readings" }, { value: given.y_unit });
  const unit = () => unitOf(label.read());
  const sigma = numberField(
    { name: "sigma", label: "Noise (sd of one sample)" },
    { value: given.sigma, unit, placeholder: "estimated" },
  );
  const scale = numberField(
    { name: "amplitude_scale", label: "Typical amplitude" },
    { value: given.amplitude_scale, unit, placeholder: "from the data" },
  );
  const posterior = selectField({ name: "posterior", label: "Posterior" }, POSTERIORS, given.posterior);
  const relative = checkField(
    { name: "scale_errors", label: "Error bars are only relative: estimate their scale" },
    Boolean(given.scale_errors),
  );
  return {
    label,
    elements: [fieldRow(label, sigma), fieldRow(scale, posterior), relative.element],
    read: () => ({
      y_unit: label.read(),
      sigma: sigma.read(),
      amplitude_scale: scale.read(),
      posterior: posterior.read(),
      scale_errors: relative.read(),
    }),
  };
}

/** @param {Settings["stop"] | undefined} given */
function stopFields(given) {
  const percent = given?.relative_sd && shifted(given.relative_sd, 2);
  const precision = numberField(
    { name: "stop.relative_sd", label: "Relative sd (%)" },
    { value: percent, parse: parsePercent },
  );
  const samples = numberField(
    { name: "stop.max_samples", label: "Samples" },
    { value: given?.max_samples, parse: parseCount },
  );
  const cost = numberField({ name: "stop.max_cost", label: "Total cost" }, { value: given?.max_cost });
  return {
    element: fieldRow(precision, samples, cost),
    /** @param {Record<string, number>} sd */
    read(sd) {
      const stop = { relative_sd: precision.read(), max_samples: samples.read(), max_cost: cost.read() };
      return Object.values({ ...stop, ...sd }).some((value) => value !== null) ? { ...stop, sd } : null;
    },
  };
}

/**
 * @param {import("../lib/types.js").Catalogue} catalogue
 * @param {Settings | null} existing null for a new session, which starts from a preset
 * @param {(outline: Outline) => void} outlined hears of the model whenever it changes
 */
export function settingsFields(catalogue, existing, outlined = () => {}) {
  /** @type {Partial<Settings>} */
  let given = existing ?? { labels: catalogue.presets[0].labels };
  /** Kept by name, so that what was typed survives a change of model. @type {Map<string, import("./parameters.js").ParameterFields>} */
  const known = new Map();
  /** @type {import("./parameters.js").ParameterFields[]} */
  let rows = [];
  let nonlinear = rows;
  /** What a file's times say, once there is one. @type {{nyquist: number | null} | null} */
  let file = null;

  const picker = presetPicker(catalogue, (preset) => {
    given = { labels: preset?.labels };
    known.clear();
    if (preset && !file) time.suggest(preset.example.time);
    refresh();
  });
  const model = existing ? modelFields(catalogue, existing.model) : picker;
  const time = windowFields(existing?.time ?? catalogue.presets[0].example.time);
  const [description, noise, stop, cost] = [
    descriptionFields(given),
    noiseFields(given),
    stopFields(given.stop),
    costFields(given.cost ?? null),
  ];
  const [priorRows, targetRow, sdRow] = ["stack", "fields", "fields"].map((name) => h("div", { class: name }));
  const formula = h("p", { class: "formula" });
  const priorsFold = fold("Parameters and priors", priorRows);

  /** @param {string} name */
  function rowFor(name) {
    const units = () => ({
      model: attempt(model.read) ?? { kind: "formula" },
      time: { unit: time.label.read() },
      y_unit: noise.label.read(),
    });
    const row = known.get(name) ?? parameterFields(name, () => parameterUnit(name, units()), given);
    known.set(name, row);
    return row;
  }

  /** @param {Outline} outline */
  function arrange(outline) {
    // A prior may also be given for all components at once, under the name without its suffix.
    const stems = Object.keys(given.priors ?? {}).filter((key) => outline.names.some((name) => stemOf(name) === key));
    const shown = [...new Set([...outline.nonlinear, ...stems, ...outline.names])].map(rowFor);
    nonlinear = outline.nonlinear.map(rowFor);
    if (shown.length !== rows.length || shown.some((row, index) => row !== rows[index])) {
      rows = shown;
      fill(
        priorRows,
        rows.map((row) => row.element),
      );
      fill(targetRow, nonlinear.length > 1 && nonlinear.map((row) => row.target.element));
      fill(
        sdRow,
        rows.filter((row) => nonlinear.includes(row) || row.stopSd.input.value).map((row) => row.stopSd.element),
      );
    }
    for (const row of nonlinear) row.explainDefault(outline.priors[row.name]);
    if (attempt(model.read)?.kind === "formula" && !existing) priorsFold.open = true;
    update(formula, typeset(outline.formula));
    outlined(outline);
  }

  const folds = [
    fold("When to stop", h("p", { class: "small" }, "The first limit reached ends the run."), stop.element, sdRow),
    fold("Noise and readings", noise.elements),
    priorsFold,
    fold("Time step, cost and target", fieldRow(time.step, ...cost.fields), targetRow),
  ];
  function readPriors() {
    const oscillates = catalogue.kinds.find(({ name }) => name === model.read().kind)?.nonlinear.includes("frequency");
    const implied = oscillates && file?.nyquist ? { frequency: { min: 0, max: file.nyquist } } : {};
    return { ...implied, ...byName(rows, (row) => row.prior.read()) };
  }

  const sketch = () => ({
    time: attempt(time.read),
    priors: attempt(readPriors),
    preset: existing ? null : picker.preset()?.name,
  });
  const { refresh, settled } = followModel(model, sketch, arrange);
  for (const part of [time.element, time.step.element, priorRows]) part.addEventListener("change", refresh);

  return {
    model: model.element,
    preset: picker.preset,
    formula,
    time,
    description,
    readingsUnit: noise.label,
    folds: h("div", { class: "folds" }, folds),
    /** The window and the highest frequency are now the file's. @param {import("../lib/types.js").Extent} extent */
    useExtent({ min, max, unit, max_frequency }) {
      file = { nyquist: max_frequency };
      time.set({ min, max, unit });
      refresh();
    },
    async read() {
      await settled();
      const targets = nonlinear.filter((row) => row.target.read()).map((row) => row.name);
      return {
        ...description.read(),
        model: model.read(),
        time: time.read(),
        ...noise.read(),
        priors: readPriors(),
        labels: byName(rows, (row) => row.label.read()),
        target: targets.length && targets.length < nonlinear.length ? targets : null,
        cost: cost.read(),
        stop: stop.read(byName(rows, (row) => row.stopSd.read())),
      };
    },
  };
}
