/** Code to paste into an instrument's script, for this very session. */

import { ROOT, url } from "../lib/api.js";
import { copyButton, fill, h } from "../lib/dom.js";
import { hasStop } from "../lib/result.js";
import { card, segmented } from "../lib/widgets.js";

const SAMPLES_WITHOUT_STOP = 100;

/** @typedef {{id: string, address: string, team: boolean, stops: boolean}} Target */

/** @type {Record<string, (target: Target) => (string | false)[]>} */
const SNIPPETS = {
  Python: ({ id, team, stops }) => [
    "from nextsample import Client",
    "",
    "def measure(t):",
    "    ...  # set your instrument to t, and return its reading",
    "",
    `client = Client("${ROOT.href.slice(0, -1)}"${team ? ', token="YOUR_TOKEN"' : ""})`,
    `session = client.open("${id}")`,
    `advice = session.run(measure${stops ? "" : `, max_samples=${SAMPLES_WITHOUT_STOP}`})`,
    "print(advice.posterior.parameters)",
  ],
  curl: ({ address, team }) => {
    const curl = `curl -sS --fail-with-body${team ? ' -H "Authorization: Bearer YOUR_TOKEN"' : ""}`;
    return [
      `session=${address}`,
      "",
      "# Ask for the next time.",
      `t=$(${curl} "$session/next?format=text")`,
      "",
      "# Measure at $t, and put the reading in $y. The reply is the next time.",
      `t=$(${curl} "$session/samples?format=text" \\`,
      '    --data-urlencode "t=$t" --data-urlencode "y=$y")',
    ];
  },
  MATLAB: ({ address, team, stops }) => [
    `session = "${address}";`,
    'options = weboptions("MediaType", "application/json", "Timeout", 60);',
    team && 'options.HeaderFields = ["Authorization" "Bearer YOUR_TOKEN"];',
    'advice = webread(session + "/next", options);',
    stops ? "while ~advice.done" : `for k = 1:${SAMPLES_WITHOUT_STOP}`,
    "    y = measure(advice.t);  % your instrument",
    '    sample = struct("t", advice.t, "y", y);',
    '    advice = webwrite(session + "/samples", sample, options);',
    "end",
  ],
};

/** @param {import("./state.js").SessionState} state @param {boolean} team */
export function connectCard(state, team) {
  const code = h("pre", {
    id: "code",
    class: "code",
    tabindex: 0,
    role: "group",
    "aria-label": "Code for this session",
  });
  const units = h("span");
  let language = "Python";

  function show() {
    const { id, settings } = state.session;
    const lines = SNIPPETS[language]({ id, address: url(`api/v1/${state.path}`), team, stops: hasStop(settings) });
    const text = lines.filter((line) => line !== false).join("\n");
    if (code.textContent !== text) fill(code, text);
    fill(
      units,
      settings.time.unit && `The unit of t is ${settings.time.unit}. `,
      settings.y_unit && `Readings are in ${settings.y_unit}. `,
    );
  }

  state.subscribe(show);
  const choice = segmented("Language", Object.keys(SNIPPETS), (chosen) => {
    language = chosen;
    show();
  });
  const token =
    team && h("a", { href: url("account", { session: state.session.id }) }, "Make a token for this session.");
  const footer = h("div", { class: "page-head" }, h("p", { class: "small" }, units, token), copyButton(code));
  return card("Connect an instrument", choice, h("div", { class: "stack" }, code, footer));
}
