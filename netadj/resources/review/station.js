// The map, and one station's observations by each meter.

import { ask } from "./asking.js";
import { clear, draw, ringRound } from "./choosing.js";
import { button, byId, element, markCurrent, number, rowsOf, showSection, table, useBox } from "./elements.js";
import { busy, change, review, view } from "./server.js";

const MOST_ROWS = 1000;

export const shown = { name: null };
// Where a click leads; main.js fills these in.
export const leads = { toStation: () => {}, toReading: () => {} };
let observations = [];
let chosen = -1;
let mapVersion = null;
let latest = 0;

const edit = (action, own) => change({ do: "edit", action, kind: own.is_tie ? "tie" : "setups", ids: [own.id] });

function choose(index) {
  chosen = index;
  const own = observations[index];
  byId("toggle").hidden = !own;
  byId("toggle").textContent = `${own?.used ? "Skip" : "Restore"} the ${own?.is_tie ? "tie" : "setup"}`;
  byId("toggle").dataset.key = own?.used ? "s" : "r";
  markCurrent(byId("observations").querySelectorAll("tbody tr"), (row) => row === index);
  return ringRound(byId("station-plot"), [index]);
}

function observationsTable() {
  const columns = [
    { title: "use", cell: (own) => useBox(own.used, `Use ${own.what} ${own.time}`, (action) => edit(action, own)) },
    { title: "meter", cell: (own) => own.instrument },
    { title: "time", cell: (own) => own.time },
    { title: "", cell: (own) => (own.is_tie ? own.what : button("run", () => leads.toReading(own.id), { className: "link" })) },
    { title: "µGal", n: true, cell: (own) => number(own.off_ugal, 1, true) },
    { title: "weight", n: true, cell: (own) => number(own.weight, 2) },
  ];
  return table(columns, observations.slice(0, MOST_ROWS), (line, own) => {
    line.className = own.used ? (own.outlier ? "outlier" : "") : "skipped";
    line.addEventListener("click", () => choose(observations.indexOf(own)));
  });
}

async function drawMap() {
  if (mapVersion === review.state.version) return;
  const { figure, caption, version } = await view("map");
  mapVersion = version;
  byId("map-caption").textContent = figure ? `Click a station; drag to move, scroll to zoom. ${caption}` : "";
  if (!figure) return clear(byId("map"));
  const { xaxis, yaxis } = figure.layout;
  const bare = { title: undefined, tickfont: { size: 10 } };
  const layout = { ...figure.layout, margin: { l: 8, r: 8, t: 8, b: 8 }, xaxis: { ...xaxis, ...bare }, yaxis: { ...yaxis, ...bare } };
  return draw(byId("map"), { ...figure, layout }, ([name]) => leads.toStation(name));
}

export async function showStation(name, keep = false) {
  const turn = ++latest;
  const found = await view(`station?${new URLSearchParams({ name })}`);
  if (turn !== latest) return;
  showSection("station");
  shown.name = name;
  observations = rowsOf(found.observations);
  const own = rowsOf(review.state.stations).find(({ station }) => station === name) ?? { g_mgal: null };
  const error = own.sigma_ugal ? ` ± ${number(own.sigma_ugal)} µGal` : "";
  const value = own.g_mgal === null ? "no value" : `${number(own.g_mgal, 4)} mGal${error}${own.fixed ? ", datum station" : ""}`;
  byId("station-title").replaceChildren(`${name} ${own.name ?? ""}`, element("small", {}, value));
  byId("release").hidden = !own.fixed;
  byId("observations").replaceChildren(observationsTable());
  await Promise.all([drawMap(), draw(byId("station-plot"), found.figure, ([index]) => choose(index))]);
  const size = (one) => (one.outlier ? Math.abs(one.off_ugal) : 0);
  const worst = observations.reduce((best, one, index) => (size(one) > (best < 0 ? 0 : size(observations[best])) ? index : best), -1);
  await Promise.all([ringRound(byId("map"), [name]), choose(keep ? chosen : worst)]);
}

export function stepObservation(step) {
  if (observations[chosen + step]) busy(() => choose(chosen + step));
}

byId("toggle").addEventListener("click", () => edit(observations[chosen].used ? "skip" : "restore", observations[chosen]));
byId("release").addEventListener("click", () => change({ do: "edit", action: "release", kind: "station", station: shown.name }));
byId("rename-station").addEventListener("click", () => {
  const everywhere = { label: "", edit: { action: "rename", kind: "station", station: shown.name } };
  ask({ title: `Rename ${shown.name} everywhere`, label: "The right name", isName: true, choices: [everywhere] });
});
