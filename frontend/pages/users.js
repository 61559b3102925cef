/** An admin's list of users. */

import { checkField, form, inlineRow, textField } from "../forms/form.js";
import { ApiError, getAll, post, request } from "../lib/api.js";
import { button, fill, h, toast, update } from "../lib/dom.js";
import { formatMoment } from "../lib/numbers.js";
import { badge } from "../lib/result.js";
import { card, cell, momentCell, numberCell, openDialog, pageHead, table } from "../lib/widgets.js";

/** @param {string} label */
function passwordField(label) {
  return textField({ name: "password", label }, { required: true, type: "password", autocomplete: "new-password" });
}

/** @param {string} name @param {object} body */
function changeUser(name, body) {
  return request("PATCH", `users/${encodeURIComponent(name)}`, { body });
}

/** @param {string} name */
function resetPassword(name) {
  const password = passwordField("New password");
  const save = async () => {
    await changeUser(name, { password: password.read() });
    dialog.close();
    toast(`The password of ${name} is changed.`);
  };
  const dialog = openDialog(`Reset the password of ${name}`, form(save, inlineRow("Reset", password)));
}

/** @param {import("../lib/types.js").Page} page */
export async function render({ main, login }) {
  if (!login.team || !login.user?.admin) throw new ApiError("Only an admin of a team server manages users.", 403);
  const body = h("tbody");

  /** @param {{name: string, admin: boolean, disabled: boolean, created_at: string}} user */
  function row({ name, admin, disabled, created_at }) {
    /** @param {string} verb @param {string} slot @param {() => unknown} act */
    const action = (verb, slot, act) =>
      button(verb, act, { class: "quiet", "aria-label": `${verb}: ${name}`, "data-key": `${slot} ${name}` });
    const actions = [
      action("Reset password", "password", () => resetPassword(name)),
      action(admin ? "Make member" : "Make admin", "admin", () => changeUser(name, { admin: !admin }).then(refresh)),
      action(disabled ? "Enable" : "Disable", "disabled", () =>
        changeUser(name, { disabled: !disabled }).then(refresh),
      ),
    ];
    return h(
      "tr",
      {},
      cell(name),
      cell(disabled ? badge("Disabled", "warning") : badge(admin ? "Admin" : "Member")),
      momentCell(formatMoment(created_at)),
      name === login.user?.name
        ? numberCell(h("span", { class: "muted" }, "This is you"))
        : cell(h("div", { class: "actions" }, actions)),
    );
  }

  async function refresh() {
    update(body, (await getAll("users")).map(row));
  }

  const name = textField({ name: "name", label: "User name" }, { required: true, autocapitalize: "none" });
  const password = passwordField("Password");
  const admin = checkField({ name: "admin", label: "Admin: sees every session and manages users" }, false);
  async function add() {
    await post("users", { name: name.read(), password: password.read(), admin: admin.read() });
    adding.reset();
    await refresh();
  }
  const adding = form(add, inlineRow("Add user", name, password), admin.element);

  await refresh();
  fill(
    main,
    pageHead("Users", "A disabled user cannot log in, and their tokens stop working. Their sessions stay."),
    h("div", { class: "card flush" }, table("List of users", ["Name", "Role", "@Added", "#Actions"], body)),
    card("New user", null, adding),
  );
}
