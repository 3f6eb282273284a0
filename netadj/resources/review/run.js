// A run with its drift, one of its setups with its readings, and the edits of whatever is selected in them.
// A setup goes by the number of its first reading, which outlasts most edits.

import { ask } from "./asking.js";
import { asZoomed, draw, ringRound, toggled } from "./choosing.js";
import { byId, counted, element, markCurrent, number, rowsOf, showSection, table, useBox } from "./elements.js";
import { busy, change, view } from "./server.js";

const MOST_ROWS = 500;
const RECORDED = [["tilt_arcsec", "tilt (″)", 1], ["meter_sd_ugal", "SD", 0], ["meter_temperature", "temp.", 2], ["temperature_c", "°C", 1]];

export const shown = { run: null, setups: [], setup: null, readings: [] };
let selection = { kind: "setups", ids: [] };
let latest = 0;

const selected = () => (selection.kind === "setups" ? shown.setups : shown.readings).filter(({ row }) => selection.ids.includes(row));
const edit = (action, target = selection) => change({ do: "edit", action, ...target });

function selectionInWords() {
  const [first, ...others] = selected();
  if (selection.kind === "readings") return `${counted(others.length + 1, "reading")} on ${shown.setup.station}`;
  return others.length ? counted(others.length + 1, "setup") : `Setup on ${first.station}`;
}

async function showSelection() {
  const items = selected();
  const isSetups = selection.kind === "setups";
  const setups = isSetups ? items : shown.setups.filter(({ row }) => row === shown.setup.row);
  const first = setups[0];
  const opensSetup = isSetups || items[0].row === first.row;
  byId("selection").textContent = selectionInWords();
  byId("skip").disabled = !items.some((item) => item.used);
  byId("restore").disabled = items.every((item) => (isSetups ? item.used === item.readings : item.used));
  byId("tare").disabled = opensSetup && (first === shown.setups[0] || (first.tare && !first.tare_found));
  byId("no-tare").disabled = !setups.some((setup) => setup.tare);
  markCurrent(byId("readings").querySelectorAll("tbody tr"), (index) => !isSetups && selection.ids.includes(shown.readings[index].row));
  await ringRound(byId("run-plot"), setups.map(({ row }) => row));
  await ringRound(byId("setup-plot"), isSetups ? [] : selection.ids);
}

function chooseReadings(ids, adding) {
  const chosen = adding && selection.kind === "readings" ? toggled(selection.ids, ids) : ids;
  selection = chosen.length ? { kind: "readings", ids: chosen } : { kind: "setups", ids: [shown.setup.row] };
  busy(showSelection);
}

function readingsTable({ readings }) {
  const columns = [
    { title: "use", cell: (own) => useBox(own.used, `Use the reading at ${own.time}`, (action) => edit(action, { kind: "readings", ids: [own.row] })) },
    { title: "time", cell: (own) => own.time.slice(11) },
    { title: "mGal", n: true, cell: (own) => number(own.mgal, 4) },
    ...RECORDED.filter(([name]) => name in readings).map(([name, title, decimals]) => ({ title, n: true, cell: (own) => number(own[name], decimals) })),
  ];
  return table(columns, shown.readings.slice(0, MOST_ROWS), (line, own) => {
    line.className = own.used ? "" : "skipped";
    line.addEventListener("click", (event) => chooseReadings([own.row], event.shiftKey || event.ctrlKey || event.metaKey));
  });
}

async function drawSetup(setup) {
  Object.assign(shown, { setup, readings: rowsOf(setup.readings) });
  const facts = [
    `${shown.readings.filter((own) => own.used).length} of ${counted(shown.readings.length, "reading")} used`,
    setup.residual_ugal !== null && `residual ${number(setup.residual_ugal, 1, true)} µGal, weight ${number(setup.weight, 2)}`,
    setup.height_m !== null && `height ${number(setup.height_m, 3)} m`,
    setup.place,
    shown.readings.length > MOST_ROWS && `the first ${MOST_ROWS} are listed`,
  ];
  byId("to-station").textContent = `Station ${setup.station}`;
  byId("setup-facts").textContent = `· ${facts.filter(Boolean).join(" · ")}`;
  byId("readings").replaceChildren(readingsTable(setup));
  await draw(byId("setup-plot"), setup.figure, chooseReadings);
}

function chooseSetups(ids, adding) {
  const chosen = adding && selection.kind === "setups" ? toggled(selection.ids, ids) : ids;
  if (!chosen.length) return;
  selection = { kind: "setups", ids: chosen };
  const turn = ++latest;
  busy(async () => {
    const setup = await view(`setup/${adding ? chosen.at(-1) : chosen[0]}`);
    if (turn !== latest) return;
    await drawSetup(setup);
    await showSelection();
  });
}

// Show the run that holds a reading. With `keep`, the selection stays as far as it still exists.
export async function showRun(reading, keep = false) {
  const turn = ++latest;
  const [run, setup] = await Promise.all([view(`run/${reading}`), view(`setup/${reading}`)]);
  if (turn !== latest) return;
  showSection("run");
  Object.assign(shown, { run, setups: rowsOf(run.setups) });
  byId("run-title").replaceChildren(run.title, element("small", {}, counted(shown.setups.length, "setup")));
  byId("run-title").title = `Run ${run.name}`;
  const figure = keep ? asZoomed(byId("run-plot"), run.figure, ["xaxis"]) : run.figure;
  await Promise.all([draw(byId("run-plot"), figure, chooseSetups), drawSetup(setup)]);
  const ids = keep ? selected().map(({ row }) => row) : [];
  if (ids.length) selection.ids = ids;
  else selection = reading === setup.row || keep ? { kind: "setups", ids: [setup.row] } : { kind: "readings", ids: [reading] };
  await showSelection();
}

export function stepSetup(step, adding) {
  const from = selection.kind === "setups" ? selection.ids.at(-1) : shown.setup.row;
  const next = shown.setups[shown.setups.findIndex(({ row }) => row === from) + step];
  if (next) chooseSetups([adding && selection.ids.includes(next.row) ? from : next.row], adding);
}

export function stepReading(step) {
  const place = selection.kind === "readings" ? shown.readings.findIndex(({ row }) => row === selection.ids.at(-1)) : null;
  const next = place === null ? shown.readings.at(step > 0 ? 0 : -1) : shown.readings[place + step];
  chooseReadings(next ? [next.row] : [], false);
}

const whole = () => ({ kind: "setups", ids: selection.ids });
const wholeInWords = () => (selection.kind === "setups" && selection.ids.length > 1 ? "the selected setups" : "this setup");

function scopesOf(action) {
  const part = selection.kind === "readings" ? [{ label: "the selected readings only", edit: { action, ...selection } }] : [];
  return [{ label: wholeInWords(), edit: { action, ...whole() } }, ...part];
}

function rename() {
  const { station } = shown.setup;
  const everywhere = { label: `every observation of ${station}`, edit: { action: "rename", kind: "station", station } };
  ask({ title: `Rename ${station}`, label: "The right name", isName: true, choices: [...scopesOf("rename"), everywhere] });
}

function height() {
  const value = shown.setup.height_m ?? "";
  ask({ title: "Mend the height", label: "The meter's top above the mark, in metres", value, choices: scopesOf("height") });
}

function clock() {
  const scopes = { run: "this run", selection: wholeInWords(), onward: "this meter from here on", meter: "all readings of this meter" };
  const choices = Object.entries(scopes).map(([scope, label]) => ({ label, edit: { action: "clock", scope, ...whole() } }));
  ask({ title: "Mend the clock", label: "Seconds to add: −3600 for a clock one hour ahead of UTC", choices });
}

for (const action of ["skip", "restore", "tare", "no-tare"]) byId(action).addEventListener("click", () => edit(action));
for (const [id, action] of Object.entries({ rename, height, clock })) byId(id).addEventListener("click", action);
