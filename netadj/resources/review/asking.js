// The dialog for an edit that needs a value.

import { byId, element } from "./elements.js";
import { change, review } from "./server.js";

const dialog = byId("ask");
const form = dialog.querySelector("form");
let scopes = [];

// Each of `choices` has a label, and the edit that it stands for.
export function ask({ title, label, value = "", isName = false, choices }) {
  scopes = choices;
  dialog.querySelector("h2").textContent = title;
  byId("ask-label").textContent = label;
  byId("names").replaceChildren(...(isName ? review.state.stations.station : []).map((name) => element("option", { value: name })));
  const fields = form.elements;
  fields.value.setAttribute("list", "names");
  fields.value.value = value;
  fields.reason.value = byId("reason").value;
  fields.scope.replaceChildren(...choices.map((choice) => element("option", {}, choice.label)));
  fields.scope.parentElement.hidden = choices.length < 2;
  dialog.showModal();
  fields.value.select();
}

form.addEventListener("submit", () => {
  const { value, scope, reason } = form.elements;
  const renamed = byId("station").hidden ? undefined : { station: value.value.trim(), reading: null };
  change({ do: "edit", ...scopes[scope.selectedIndex].edit, value: value.value, reason: reason.value }, renamed);
});
byId("cancel").addEventListener("click", () => dialog.close());
