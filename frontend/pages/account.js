/** One's own tokens and password. */

import { fieldRow, form, inlineRow, selectField, submitButton, textField } from "../forms/form.js";
import { get, getAll, go, post, request, url } from "../lib/api.js";
import { button, fill, h, toast } from "../lib/dom.js";
import { formatMoment } from "../lib/numbers.js";
import { sessionTitle } from "../lib/result.js";
import { card, cell, momentCell, numberCell, pageHead, shownOnce, table } from "../lib/widgets.js";

/** The recent sessions that a token could write to, and the one that the address names. @param {string | null} wanted */
async function sessionChoices(wanted) {
  /** @type {import("../lib/types.js").Session[]} */
  const sessions = (await get("sessions")).items;
  if (wanted && !sessions.some(({ id }) => id === wanted))
    sessions.unshift(await get(`sessions/${encodeURIComponent(wanted)}`));
  return sessions.map((session) => [session.id, `Only ${sessionTitle(session)}`]);
}

async function tokensCard() {
  const list = h("div");
  const made = h("div");

  async function refresh() {
    const rows = (await getAll("tokens")).map(({ id, name, user, session, created_at }) => {
      const revoke = () => request("DELETE", `tokens/${id}`).then(refresh);
      return h(
        "tr",
        {},
        cell(name),
        cell(user),
        cell(session ? h("a", { href: url(`sessions/${session}`) }, "One session") : "All sessions"),
        momentCell(formatMoment(created_at)),
        numberCell(button("Revoke", revoke, { class: "quiet", "aria-label": `Revoke ${name}` })),
      );
    });
    const headings = ["Name", "User", "Reach", "@Made", "#Action"];
    fill(
      list,
      rows.length
        ? table("List of tokens", headings, h("tbody", {}, rows))
        : h("p", { class: "muted" }, "No tokens yet."),
    );
  }

  const wanted = new URLSearchParams(location.search).get("session");
  const [choices] = await Promise.all([sessionChoices(wanted), refresh()]);
  const name = textField({ name: "name", label: "Token name" }, { required: true, placeholder: "which instrument" });
  const reach = selectField({ name: "session", label: "Reach" }, [["", "All my sessions"], ...choices], wanted ?? "");

  async function make() {
    const { token } = await post("tokens", { name: name.read(), session: reach.read() || undefined });
    fill(made, shownOnce("Copy the token now: it is not shown again.", token));
    name.input.value = "";
    await refresh();
  }

  const about = h("p", { class: "muted" }, "An instrument sends a token in place of your password.");
  return card(
    "Tokens",
    null,
    h("div", { class: "stack" }, about, form(make, inlineRow("Make a token", name, reach)), made, list),
  );
}

/** @param {string} user */
function passwordCard(user) {
  const secret = { required: true, type: "password" };
  const current = textField(
    { name: "current_password", label: "Current password" },
    { ...secret, autocomplete: "current-password" },
  );
  const fresh = textField({ name: "password", label: "New password" }, { ...secret, autocomplete: "new-password" });

  async function change() {
    const body = { current_password: current.read(), password: fresh.read() };
    await request("PATCH", `users/${encodeURIComponent(user)}`, { body });
    // A new password ends every login, this one too.
    await post("ui/login", { name: user, password: body.password });
    element.reset();
    toast("Your password is changed.");
  }

  const element = form(change, fieldRow(current, fresh), h("div", {}, submitButton("Change password")));
  return card("Password", null, element);
}

/** @param {import("../lib/types.js").Page} page */
export async function render({ main, login: { team, user } }) {
  if (!team || !user) return go("");
  const cards = [await tokensCard(), passwordCard(user.name)];
  fill(main, pageHead("Account", `Logged in as ${user.name}`), h("div", { class: "columns top-aligned" }, cards));
}
