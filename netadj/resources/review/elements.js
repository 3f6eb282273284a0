// Building the page. Text only ever becomes text nodes, so no name or reason can be taken for markup.

export const byId = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children.filter(Boolean));
  return made;
}

export function button(label, action, properties = {}) {
  const made = element("button", { type: "button", ...properties }, label);
  made.addEventListener("click", (event) => {
    event.stopPropagation();
    action();
  });
  return made;
}

// A tick that asks for a change, and shows it only once the change is made.
export function useBox(used, label, action) {
  const box = element("input", { type: "checkbox", checked: used, ariaLabel: label });
  box.addEventListener("click", (event) => {
    event.preventDefault();
    event.stopPropagation();
    action(used ? "skip" : "restore");
  });
  return box;
}

export function number(value, decimals = 1, signed = false) {
  if (value === null || value === undefined) return "";
  const digits = Math.abs(value).toFixed(decimals);
  if (Number(digits) === 0) return digits;
  return (value < 0 ? "−" : signed ? "+" : "") + digits;
}

export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

// The server sends a table by column.
export function rowsOf(columns) {
  const names = Object.keys(columns);
  return columns[names[0]].map((_, row) => Object.fromEntries(names.map((name) => [name, columns[name][row]])));
}

// A column has a title, a cell for each row, and is a number if `n`. `dress` finishes each row's element.
export function table(columns, rows, dress) {
  const cell = (tag, column, content) => element(tag, { className: column.n ? "n" : "" }, content);
  const lines = rows.map((row) => {
    const line = element("tr", {}, ...columns.map((column) => cell("td", column, column.cell(row))));
    line.dataset.item = "";
    dress(line, row);
    return line;
  });
  const head = element("tr", {}, ...columns.map((column) => cell("th", column, column.title)));
  return element("table", {}, element("thead", {}, head), element("tbody", {}, ...lines));
}

export function markCurrent(items, isCurrent) {
  [...items].forEach((item, index) => {
    item.ariaCurrent = isCurrent(index) ? "true" : null;
  });
  [...items].find((item) => item.ariaCurrent)?.scrollIntoView({ block: "nearest" });
}

export function showSection(id) {
  for (const section of document.querySelectorAll("main section")) section.hidden = section.id !== id;
}
