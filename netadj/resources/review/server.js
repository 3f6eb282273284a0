// Talking to netadj. Every change names the version of the edits that the page shows.

import { byId } from "./elements.js";

export const review = { state: null, onState: async () => {} };

let waiting = 0;
let changing = false;

export function complain(text) {
  byId("status").className = "problem";
  byId("status").textContent = text[0].toUpperCase() + text.slice(1);
}

// Run something that waits for netadj, show that the page is busy meanwhile, and show what goes wrong.
export async function busy(work) {
  waiting += 1;
  document.body.ariaBusy = "true";
  try {
    await work();
  } catch (error) {
    complain(error.message);
  } finally {
    waiting -= 1;
    document.body.ariaBusy = String(waiting > 0);
  }
}

async function request(path, options) {
  const response = await fetch(path, options).catch(() => {
    throw new Error("netadj review has ended. The edits made so far are saved; start it again to go on.");
  });
  const answer = await response.json().catch(() => ({ problem: `netadj could not answer (${response.status}).` }));
  if (answer.state) await adopt(answer.state);
  if (answer.problem) throw new Error(answer.problem);
  return answer;
}

async function adopt(state, place) {
  review.state = state;
  await review.onState(place);
}

// Catch up with what another tab or an editor has changed.
export async function refresh() {
  const state = await request("state");
  if (!changing && state.version > (review.state?.version ?? -1)) await adopt(state);
}

export async function view(path) {
  const answer = await request(path);
  if (answer.version !== review.state.version && !changing) busy(refresh);
  return answer;
}

// One change at a time: a second click would refer to a list that the first is about to alter.
// `place` has the reading or the station to show afterwards, if that is not what is shown now.
export function change(what, place) {
  if (changing) return;
  changing = true;
  Object.assign(byId("status"), { className: "", textContent: "Saving and adjusting…" });
  busy(async () => {
    try {
      const reason = what.reason ?? byId("reason").value;
      const body = JSON.stringify({ ...what, reason, version: review.state.version });
      const state = await request("change", { method: "POST", headers: { "Content-Type": "application/json" }, body });
      if (what.do === "edit" || what.do === "accept") byId("reason").value = "";
      await adopt(state, place);
    } finally {
      changing = false;
    }
  });
}
