/** Who may see or edit a session: named members, the whole team, and read-only links. */

import { form, inlineRow, selectField, textField } from "../forms/form.js";
import { getAll, post, request, url } from "../lib/api.js";
import { button, fill, h } from "../lib/dom.js";
import { formatMoment } from "../lib/numbers.js";
import { cell, numberCell, openDialog, shownOnce, table } from "../lib/widgets.js";

/** @typedef {import("./state.js").SessionState} SessionState */

const ROLES = [
  ["viewer", "Viewer: can look and export"],
  ["editor", "Editor: can also measure"],
];

/**
 * A list from the server, each row of which can be removed.
 * @param {string} path @param {string[]} headings @param {string} verb
 * @param {(item: any) => {id: string, cells: string[]}} describe
 */
function removableList(path, headings, verb, describe) {
  const element = h("div");
  async function refresh() {
    const rows = (await getAll(path)).map(describe).map(({ id, cells }) => {
      const remove = () => request("DELETE", `${path}/${encodeURIComponent(id)}`).then(refresh);
      const attributes = { class: "quiet", "aria-label": `${verb} ${cells[0]}` };
      return h(
        "tr",
        {},
        cells.map((text) => cell(text)),
        numberCell(button(verb, remove, attributes)),
      );
    });
    fill(element, rows.length > 0 && table(`${headings[0]}s`, [...headings, "#Action"], h("tbody", {}, rows)));
  }
  return { element, refresh };
}

/** @param {SessionState} state */
async function members({ path, session }) {
  const list = removableList(`${path}/members`, ["Member", "Role"], "Remove", ({ user, role }) => ({
    id: user,
    cells: [user, role],
  }));
  const [users] = await Promise.all([getAll("users"), list.refresh()]);
  const others = users.filter(({ name, disabled }) => !disabled && name !== session.owner);
  if (!others.length) return [h("p", { class: "muted" }, "There are no other users yet. An admin can add them.")];
  const user = selectField(
    { name: "user", label: "User" },
    others.map(({ name }) => [name, name]),
  );
  const role = selectField({ name: "role", label: "Role" }, ROLES);
  const add = async () => {
    await request("PUT", `${path}/members/${encodeURIComponent(user.read())}`, { body: { role: role.read() } });
    await list.refresh();
  };
  return [form(add, inlineRow("Give access", user, role)), list.element];
}

/** @param {SessionState} state */
function wholeTeam(state) {
  const naming = { name: "role", label: "Everyone with an account" };
  const role = selectField(naming, [["", "No access"], ...ROLES], state.session.team_role ?? "");
  const apply = async () => {
    const chosen = role.read();
    await request(chosen ? "PUT" : "DELETE", `${state.path}/team`, chosen ? { body: { role: chosen } } : {});
    role.hint("Saved.");
    state.accept(state.session);
  };
  role.input.addEventListener("input", () => role.hint(""));
  return form(apply, inlineRow("Apply", role));
}

/** @param {SessionState} state */
async function links({ path }) {
  const list = removableList(`${path}/links`, ["Link", "Made"], "Revoke", ({ id, name, created_at }) => ({
    id,
    cells: [name || "unnamed link", formatMoment(created_at)],
  }));
  await list.refresh();
  const name = textField({ name: "name", label: "Who is the link for?" }, { placeholder: "optional" });
  const made = h("div");
  const make = async () => {
    const { token } = await post(`${path}/links`, name.read() ? { name: name.read() } : {});
    const explanation = "Anyone with this link can look at the session. Copy it now: it is not shown again.";
    fill(made, shownOnce(explanation, `${url(path)}#link=${token}`));
    name.input.value = "";
    await list.refresh();
  };
  return [form(make, inlineRow("Make a link", name)), made, list.element];
}

/** @param {SessionState} state */
export async function openSharing(state) {
  const [people, outsiders] = await Promise.all([members(state), links(state)]);
  const heading = (/** @type {string} */ text) => h("h3", { class: "fold" }, text);
  openDialog("Share", heading("The team"), people, wholeTeam(state), heading("Read-only links"), outsiders);
}
