/** The login page of team mode. */

import { form, submitButton, textField } from "../forms/form.js";
import { post, ROOT } from "../lib/api.js";
import { fill, h } from "../lib/dom.js";
import { pageHead } from "../lib/widgets.js";

/** Goes back to the page that asked for the login, provided that it is one of ours. */
function carryOn() {
  const next = new URLSearchParams(location.search).get("next") ?? "";
  location.replace(/^[\w-][\w/-]*(\?.*)?$/.test(next) ? new URL(next, ROOT) : ROOT);
}

/** @param {import("../lib/types.js").Page} page */
export function render({ main, login }) {
  if (!login.team || login.user) return carryOn();
  const name = textField(
    { name: "name", label: "User name" },
    { required: true, autocomplete: "username", autocapitalize: "none" },
  );
  const password = textField(
    { name: "password", label: "Password" },
    { required: true, type: "password", autocomplete: "current-password" },
  );
  const submit = () => post("ui/login", { name: name.read(), password: password.read() }).then(carryOn);
  fill(
    main,
    h(
      "div",
      { class: "card alone stack" },
      pageHead("Log in", "An admin of this server can give you an account, or reset your password."),
      form(submit, name.element, password.element, submitButton("Log in")),
    ),
  );
  name.input.focus();
}
