/** The next time, and the form for typing in what was measured there. */

import { form, inlineRow, numberField } from "../forms/form.js";
import { request, retryKey } from "../lib/api.js";
import { button, fill, h, update } from "../lib/dom.js";
import { dialled, editable, formatExact } from "../lib/numbers.js";
import { sweptName } from "../lib/result.js";
import { unitOf } from "../lib/units.js";

/** @param {import("./state.js").SessionState} state */
function readingForm(state) {
  const timeUnit = () => unitOf(state.session.settings.time.unit);
  const yUnit = () => unitOf(state.session.settings.y_unit);
  const time = numberField({ name: "t", label: "Measured at" }, { unit: timeUnit, required: true, echo: true });
  const reading = numberField({ name: "y", label: "Reading" }, { unit: yUnit, required: true });
  const sigma = numberField({ name: "sigma", label: "Error bar" }, { unit: yUnit });
  const toCode = button("connect an instrument", () => document.getElementById("code")?.focus(), { class: "link" });
  const receipt = h("p", { class: "small", role: "status" }, "Type it and press Enter, or ", toCode, ".");
  let suggested = "";
  let unanswered = { body: "", key: "" };

  function follow() {
    const { session, ownSigmas } = state;
    sigma.element.hidden = session.samples > 0 && !ownSigmas && !sigma.input.value;
    reading.input.setAttribute("placeholder", session.settings.y_unit);
    sigma.input.setAttribute("placeholder", ownSigmas && !session.settings.sigma ? "" : "optional");
    // A half-typed reading belongs to the time that was shown when it was begun.
    if (reading.input.value || time.input.value !== suggested) return;
    suggested = editable(dialled(session.advice.t, session.settings.time), timeUnit());
    if (time.input.value !== suggested) time.input.value = suggested;
  }

  async function submit() {
    const body = { t: time.read(), y: reading.read(), sigma: sigma.read() ?? undefined };
    // Sent again after a lost reply, the same reading must not count twice.
    if (unanswered.body !== JSON.stringify(body)) unanswered = { body: JSON.stringify(body), key: retryKey() };
    const advice = await request("POST", `${state.path}/samples`, { body, key: unanswered.key });
    unanswered = { body: "", key: "" };
    state.ownSigmas = body.sigma !== undefined;
    time.input.value = suggested;
    time.hint("");
    reading.set(null);
    fill(receipt, `Added ${formatExact(body.y, yUnit())} at ${formatExact(body.t, timeUnit())}.`);
    state.accept({ ...state.session, advice });
    reading.input.focus();
  }

  state.subscribe(follow);
  return form(submit, h("div", {}, inlineRow("Add", time, reading, sigma), receipt));
}

/** @param {import("./state.js").SessionState} state */
export function nextPanel(state) {
  const shown = h("div");
  state.subscribe(({ settings, advice }) => {
    const title = `Next ${sweptName(settings).toLowerCase()}${advice.done ? ", should you go on" : ""}`;
    const time = formatExact(dialled(advice.t, settings.time), unitOf(settings.time.unit));
    update(shown, h("h2", {}, title), h("p", { class: "large", id: "next-time" }, time));
  });
  return h("div", { class: "next stack" }, shown, state.mayEdit && readingForm(state));
}
