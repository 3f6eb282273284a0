// The key figures above, and below them what the last change moved.

import { button, byId, counted, element, number, rowsOf } from "./elements.js";
import { change } from "./server.js";

const FIGURES = [
  ["sigma0_ugal", "σ₀ (µGal)", 1],
  ["median_sigma_ugal", "median error of g", 1],
  ["largest_sigma_ugal", "largest error", 1],
  ["outliers", "outliers", 0],
  ["observations", "observations", 0],
];
const MOST_NAMED = 5;

export function drawKeyFigures({ figures, before }) {
  const made = FIGURES.map(([name, title, decimals]) => {
    const [now, was] = [figures, before].map((own) => number(own?.[name], decimals) || "–");
    const value = element("dd", { id: `key-${name}` }, was !== now && element("span", { className: "was" }, `${was} → `), now);
    return element("div", {}, element("dt", {}, title), value);
  });
  byId("key-figures").replaceChildren(...made);
}

function whatMoved(state, showAll) {
  const moved = rowsOf(state.stations).filter((own) => Math.abs(own.moved_ugal) >= 0.05);
  if (!moved.length) return [state.before ? "No station's g moved." : "The network can now be solved."];
  moved.sort((one, other) => Math.abs(other.moved_ugal) - Math.abs(one.moved_ugal));
  const named = moved.slice(0, MOST_NAMED).map((own) => `${number(own.moved_ugal, 1, true)} at ${own.station}`);
  const all = button(counted(moved.length, "station"), showAll, { className: "link" });
  return ["g moved at ", all, `, in µGal: ${named.join(", ")}${moved.length > MOST_NAMED ? ", …" : "."}`];
}

export function drawStatus(state, showAll) {
  const status = byId("status");
  const done = state.change && element("b", {}, `${state.change}. `);
  status.className = state.figures ? "" : "problem";
  if (!state.figures) {
    const undo = state.can_undo ? button("Undo", () => change({ do: "undo" })) : "";
    status.replaceChildren(done, `There is no result. ${state.findings[0].text}`, undo);
  } else if (done) {
    status.replaceChildren(done, ...whatMoved(state, showAll));
  } else {
    status.replaceChildren(`Each edit is saved at once in ${state.file}, and the network is adjusted again.`);
  }
  byId("undo").disabled = !state.can_undo;
  byId("redo").disabled = !state.can_redo;
}
