// The four lists at the side: what needs attention, the runs, the stations and the edits.

import { button, byId, counted, element, markCurrent, number, rowsOf, table } from "./elements.js";
import { change, review } from "./server.js";

const MOST_ROWS = 600;
const collator = new Intl.Collator(undefined, { numeric: true });

// Where a click leads, and what is being shown; main.js fills these in.
export const leads = { toStation: () => {}, toReading: () => {}, isShown: () => false };
const order = { runs: { name: "rms_ugal", sign: -1 }, stations: { name: "station", sign: 1 } };
let tab = "attention";
let notesAreOpen = false;

const needsAttention = ({ level }) => level !== "note";
const items = () => [...byId("list").querySelectorAll("[data-item]")].filter((item) => !item.closest("details:not([open])"));

function matching(rows, textOf) {
  const wanted = byId("search").value.toLowerCase();
  return rows.filter((row) => textOf(row).toLowerCase().includes(wanted));
}

function onChoice(item, go) {
  item.dataset.item = "";
  item.addEventListener("click", () => {
    const all = items();
    markCurrent(all, (index) => all[index] === item);
    go();
  });
}

function findingItem(finding, index) {
  const mends = finding.mends.map(({ label, rows }, mend) => {
    const accept = () => change({ do: "accept", mend: [index, mend] }, finding);
    return button(label, accept, { className: mend ? "" : "primary", title: rows.join("\n") });
  });
  const tag = element("span", { className: `tag ${finding.level}` }, finding.level);
  const item = element(
    "div",
    { className: "item finding" },
    element("div", { className: "bar" }, tag, element("span", { className: "place" }, finding.place)),
    element("p", {}, finding.text),
    mends.length && element("div", { className: "bar mends" }, ...mends),
  );
  onChoice(item, () => {
    if (finding.station !== null) leads.toStation(finding.station);
    else if (finding.reading !== null) leads.toReading(finding.reading);
  });
  return item;
}

function attention({ findings }) {
  const made = (wanted) => findings.flatMap((finding, index) => (wanted(finding) ? [findingItem(finding, index)] : []));
  const urgent = made(needsAttention);
  const notes = made((finding) => !needsAttention(finding));
  const record = element("details", { open: notesAreOpen }, element("summary", {}, `For the record: ${counted(notes.length, "note")}`), ...notes);
  record.addEventListener("toggle", () => {
    notesAreOpen = record.open;
  });
  return [...urgent, !urgent.length && element("p", { className: "verdict" }, "Nothing needs attention."), notes.length && record];
}

function sortable(columns, rows, dress) {
  const { name, sign } = order[tab];
  const size = (value) => (name === "moved_ugal" ? Math.abs(value) : value);
  const compare = (one, other) => (typeof one === "string" ? collator.compare(one, other) : size(one) - size(other));
  rows.sort((one, other) => (one[name] === null) - (other[name] === null) || sign * compare(one[name], other[name]));
  const made = table(columns, rows.slice(0, MOST_ROWS), dress);
  made.querySelectorAll("th").forEach((header, index) => {
    const column = columns[index];
    const sort = () => sortBy(column.name, column.name === name ? -sign : column.n ? -1 : 1);
    Object.assign(header, { tabIndex: 0, ariaSort: column.name === name ? (sign > 0 ? "ascending" : "descending") : null });
    header.addEventListener("click", sort);
    header.addEventListener("keydown", (event) => event.key === "Enter" && sort());
  });
  const more = `The first ${MOST_ROWS} of ${rows.length.toLocaleString("en")} are listed. Sort or search for the others.`;
  return [made, rows.length > MOST_ROWS && element("p", { className: "caption" }, more)];
}

const column = (name, title, decimals, signed) => ({
  name,
  title,
  n: decimals !== undefined,
  cell: (row) => (decimals === undefined ? row[name] : number(row[name], decimals, signed)),
});

function runs(state) {
  const columns = [column("instrument", "meter"), column("start", "start"), column("setups", "setups", 0), column("rms_ugal", "rms (µGal)", 1)];
  return sortable(columns, matching(rowsOf(state.runs), (run) => `${run.instrument} ${run.start}`), (line, run) => {
    Object.assign(line, { className: run.outliers ? "outlier" : "", ariaCurrent: leads.isShown({ run: run.run }) ? "true" : null });
    onChoice(line, () => leads.toReading(run.reading));
  });
}

function stations(state) {
  const name = { ...column("station", "station"), cell: (own) => own.station + (own.fixed ? " (datum)" : "") };
  const columns = [name, column("g_mgal", "g (mGal)", 4), column("sigma_ugal", "± (µGal)", 1), column("moved_ugal", "moved", 1, true)];
  return sortable(columns, matching(rowsOf(state.stations), (own) => `${own.station} ${own.name}`), (line, own) => {
    Object.assign(line, { title: own.name, ariaCurrent: leads.isShown({ station: own.station }) ? "true" : null });
    onChoice(line, () => leads.toStation(own.station));
  });
}

function editItem({ what, meter, times, reason, file, line, is_own: isOwn }) {
  const [from, until] = times.map((time) => time.replace("T", " ").replace("Z", ""));
  const span = until && until !== from ? `${from} to ${until.replace(from.slice(0, 11), "")}` : from;
  return element(
    "div",
    { className: "item edit" },
    element("div", { className: "bar" }, element("b", {}, what), isOwn && button("Remove", () => change({ do: "remove", line }))),
    reason && element("p", {}, reason),
    element("span", { className: "place" }, [meter, span, isOwn ? `line ${line}` : `${file}, line ${line}`].filter(Boolean).join(" · ")),
  );
}

function edits(state) {
  const none = element("p", { className: "caption" }, `No edits yet. Each one is saved at once, as a line of ${state.file}.`);
  return state.edits.length ? matching(state.edits, (own) => Object.values(own).join(" ")).toReversed().map(editItem) : [none];
}

const LISTS = { attention, runs, stations, edits };

export function drawList() {
  const { state } = review;
  const counts = {
    attention: state.findings.filter(needsAttention).length,
    runs: state.runs.run.length,
    stations: state.stations.station.length,
    edits: state.edits.length,
  };
  for (const [name, count] of Object.entries(counts)) {
    byId(`tab-${name}`).ariaSelected = String(name === tab);
    byId(`tab-${name}`).firstElementChild.textContent = count.toLocaleString("en");
  }
  byId("tab-runs").hidden = !counts.runs;
  byId("search").hidden = tab === "attention" || counts[tab] < 12;
  if (byId("search").hidden) byId("search").value = "";
  byId("list").replaceChildren(...LISTS[tab](state).filter(Boolean));
}

export function showTab(name) {
  tab = name;
  byId("search").value = "";
  drawList();
  byId("list").scrollTop = 0;
  current()?.scrollIntoView({ block: "nearest" });
}

export function sortBy(name, sign) {
  order[tab] = { name, sign };
  drawList();
}

export const current = () => byId("list").querySelector("[aria-current]");

export function stepList(step) {
  const all = items();
  all[Math.max(all.indexOf(current()) + step, 0)]?.click();
}

byId("search").addEventListener("input", drawList);
