// Joins the parts of the page, and gives them their keys.

import { byId, showSection } from "./elements.js";
import * as lists from "./lists.js";
import * as run from "./run.js";
import { busy, change, complain, refresh, review } from "./server.js";
import * as station from "./station.js";
import { drawKeyFigures, drawStatus } from "./status.js";

const isOpen = (id) => !byId(id).hidden;
const toReading = (reading) => busy(() => run.showRun(reading));
const isShown = (what) => (isOpen("run") ? what.run === run.shown.run.run : isOpen("station") && what.station === station.shown.name);

function toStation(name) {
  busy(async () => {
    await station.showStation(name);
    if (byId("tab-stations").ariaSelected !== "true") return;
    lists.drawList();
    lists.current()?.scrollIntoView({ block: "nearest" });
  });
}

for (const part of [lists, station]) Object.assign(part.leads, { toStation, toReading, isShown });

function openTab(name) {
  lists.showTab(name);
  const wanted = { runs: "run", stations: "station" }[name];
  if (name === "stations" && isOpen("run")) toStation(run.shown.setup.station);
  else if (wanted && !isOpen(wanted)) lists.stepList(1);
}

function showMoved() {
  lists.showTab("stations");
  lists.sortBy("moved_ugal", -1);
  byId("list").querySelector("[data-item]").click();
}

// After a change, show the same place again. At the start, show the worst finding that has a place.
async function showPlace({ findings, readings, stations, runs }, wanted) {
  const reading = wanted?.reading ?? (isOpen("run") && !wanted?.station ? run.shown.setup.row : null);
  const name = wanted?.station ?? (isOpen("station") ? station.shown.name : null);
  if (reading !== null && reading < readings) return run.showRun(reading, !wanted);
  if (stations.station.includes(name)) return station.showStation(name, !wanted);
  const worst = findings.findIndex((own) => own.level !== "note" && (own.reading !== null || own.station !== null));
  if (worst >= 0 && name === null && byId("tab-attention").ariaSelected === "true") return byId("list").children[worst].click();
  if (runs.run.length && name === null) return run.showRun(runs.reading[0]);
  return stations.station.length ? station.showStation(stations.station[0]) : showSection(null);
}

review.onState = async (wanted) => {
  const { state } = review;
  document.title = `${state.file} – netadj review`;
  drawKeyFigures(state);
  drawStatus(state, showMoved);
  lists.drawList();
  await showPlace(state, wanted);
};

function press(key) {
  const control = [...document.querySelectorAll("[data-key]")].find((own) => own.dataset.key === key && own.offsetParent);
  if (control instanceof HTMLInputElement) control.focus();
  else control?.click();
  return Boolean(control);
}

const sideways = (step) => (event) => (isOpen("run") ? run.stepSetup(step, event.shiftKey) : station.stepObservation(step));
const KEYS = {
  ArrowUp: () => lists.stepList(-1),
  ArrowDown: () => lists.stepList(1),
  ArrowLeft: sideways(-1),
  ArrowRight: sideways(1),
  ",": () => isOpen("run") && run.stepReading(-1),
  ".": () => isOpen("run") && run.stepReading(1),
  a: () => lists.current()?.querySelector(".primary")?.click(),
};

addEventListener("keydown", (event) => {
  if (document.querySelector("dialog[open]") || event.altKey || !review.state) return;
  if (event.target.matches("input:not([type=checkbox])")) {
    if (["Enter", "Escape", "ArrowDown"].includes(event.key)) event.target.blur();
    if (event.key !== "ArrowDown") return;
  }
  const key = event.ctrlKey || event.metaKey ? { z: "u", Z: "U", y: "U" }[event.key] : event.key;
  KEYS[key]?.(event);
  if (key && (key in KEYS || press(key))) event.preventDefault();
});

for (const control of document.querySelectorAll("[data-key]")) control.title = `Key: ${control.dataset.key}`;
for (const name of ["attention", "runs", "stations", "edits"]) byId(`tab-${name}`).addEventListener("click", () => openTab(name));
for (const step of ["undo", "redo"]) byId(step).addEventListener("click", () => change({ do: step }));
byId("help").addEventListener("click", () => byId("keys").showModal());
byId("to-station").addEventListener("click", () => openTab("stations"));
addEventListener("focus", () => refresh().catch((error) => complain(error.message)));
busy(refresh);
