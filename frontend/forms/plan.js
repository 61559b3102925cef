/** The planner's entries. */

import { fill, h, update } from "../lib/dom.js";
import { parseCount, parseValue } from "../lib/numbers.js";
import { typeset } from "../lib/result.js";
import { parameterLabel, parameterUnit, stemOf, unitOf } from "../lib/units.js";
import { fold } from "../lib/widgets.js";
import { attempt, checkField, FieldError, fieldRow, longTextField, numberField, selectField } from "./form.js";
import { costFields, followModel, presetPicker, windowFields } from "./model.js";

const SCHEMES = [
  ["optimal", "Free times"],
  ["uniform", "Even spacing"],
  ["repeated", "Repeated record"],
];
const USUAL_SAMPLES = 100;

/** @param {import("../lib/types.js").Catalogue} catalogue */
export function planFields(catalogue) {
  const picker = presetPicker(catalogue, (preset) => {
    if (preset) {
      // The preset's values are in the unit of its own window.
      time.set(preset.example.time);
      sigma.set(preset.example.sigma);
      rows = [];
    }
    refresh();
    picker.element.dispatchEvent(new Event("change", { bubbles: true }));
  });
  const { example } = catalogue.presets[0];
  const time = windowFields(example.time);
  const unit = () => unitOf(time.label.read());
  const sigma = numberField({ name: "sigma", label: "Noise (sd)" }, { value: example.sigma, required: true });
  const samples = numberField(
    { name: "samples", label: "Samples" },
    { value: USUAL_SAMPLES, parse: parseCount, required: true },
  );
  const scheme = selectField({ name: "scheme", label: "Scheme" }, SCHEMES);
  const distance = numberField({ name: "min_distance", label: "Least distance" }, { unit, placeholder: "none" });
  const deadTime = numberField({ name: "dead_time", label: "Dead time between runs" }, { unit, placeholder: "none" });
  const cost = costFields(null);
  const ownTimes = longTextField({
    name: "times",
    label: "Times that you use now",
    hint: "One a line. They are scored against the plan.",
  });
  const [valueRow, roughRow, targetRow] = [1, 2, 3].map(() => fieldRow());
  const formula = h("p", { class: "formula" });
  /** @type {ReturnType<typeof parameterRow>[]} */
  let rows = [];
  const labels = () => picker.preset()?.labels ?? {};

  /** @param {string} name @param {import("../lib/types.js").Outline} outline */
  function parameterRow(name, { values, nonlinear }) {
    const label = parameterLabel(name, { labels: labels() });
    const model = { kind: attempt(picker.read)?.kind ?? "formula" };
    const ownUnit = () => parameterUnit(name, { model, time: { unit: time.label.read() } });
    const assumed = values[name] ?? values[stemOf(name)] ?? (picker.preset() ? 0 : null);
    return {
      name,
      nonlinear: nonlinear.includes(name),
      value: numberField({ name: `values.${name}`, label }, { value: assumed, unit: ownUnit, required: true }),
      sd: numberField({ name: `priors.${name}`, label: `Sd of ${label}` }, { unit: ownUnit, placeholder: "known" }),
      target: checkField({ name: "target", label: `Design for ${label}` }, true),
    };
  }

  /** @param {import("../lib/types.js").Outline} outline */
  function arrange(outline) {
    rows = outline.names.map((name) => rows.find((row) => row.name === name) ?? parameterRow(name, outline));
    const nonlinear = rows.filter((row) => row.nonlinear);
    fill(
      valueRow,
      rows.map((row) => row.value.element),
    );
    fill(
      roughRow,
      nonlinear.map((row) => row.sd.element),
    );
    fill(targetRow, nonlinear.length > 1 && nonlinear.map((row) => row.target.element));
    update(formula, typeset(outline.formula));
  }

  function readOwnTimes() {
    const lines = ownTimes
      .read()
      .split(/[\n;\t]|,\s/)
      .filter((text) => text.trim());
    return lines.map((text) => {
      try {
        return parseValue(text, unit());
      } catch {
        throw new FieldError(`“${text.slice(0, 40)}” is not a time. Write one on each line.`, ownTimes.input);
      }
    });
  }

  const showScheme = () => {
    deadTime.element.hidden = scheme.read() !== "repeated";
    distance.element.hidden = scheme.read() === "repeated";
  };
  showScheme();
  scheme.input.addEventListener("input", showScheme);
  const { refresh, settled } = followModel(
    picker,
    () => ({ time: attempt(time.read), preset: picker.preset()?.name }),
    arrange,
  );

  const roughly = h("p", { class: "small" }, "The plan is averaged over each value that has an sd.");
  const folds = [
    fold("Time step, cost and target", fieldRow(time.step, distance, deadTime), fieldRow(...cost.fields), targetRow),
    fold("Values that are only roughly known", roughly, roughRow),
    fold("Compare with your own times", ownTimes.element),
  ];
  return {
    elements: [
      picker.element,
      formula,
      valueRow,
      h("h2", {}, "Window"),
      time.element,
      fieldRow(samples, sigma, scheme),
      h("div", { class: "folds" }, folds),
    ],
    labels,
    async read() {
      await settled();
      const nonlinear = rows.filter((row) => row.nonlinear);
      const targets = nonlinear.filter((row) => row.target.read()).map((row) => row.name);
      const rough = nonlinear.filter((row) => row.sd.read() !== null);
      const times = readOwnTimes();
      return {
        model: picker.read(),
        values: Object.fromEntries(rows.map((row) => [row.name, row.value.read()])),
        time: time.read(),
        samples: samples.read(),
        sigma: sigma.read(),
        scheme: scheme.read(),
        priors: Object.fromEntries(rough.map((row) => [row.name, { mean: row.value.read(), sd: row.sd.read() }])),
        target: targets.length && targets.length < nonlinear.length ? targets : undefined,
        cost: cost.read(),
        min_distance: distance.element.hidden ? undefined : (distance.read() ?? undefined),
        dead_time: deadTime.element.hidden ? undefined : (deadTime.read() ?? undefined),
        times: times.length ? times : undefined,
      };
    },
  };
}
