"use strict";

const plots = [...document.querySelectorAll(".plot")];
const figures = JSON.parse(document.getElementById("figures").textContent);

const views = plots.map(() => 0);
const draw = (index, width) => drawFigure(plots[index], figures[index], views[index], width);

plots.forEach((plot, index) => {
  plot.parentElement.querySelector("select")?.addEventListener("change", (event) => {
    views[index] = event.target.selectedIndex;
    draw(index);
  });
});
Promise.all(plots.map((_, index) => draw(index))).then(() => (document.body.dataset.drawn = plots.length));

for (const [event, printing] of [["beforeprint", true], ["afterprint", false]]) {
  addEventListener(event, () => {
    document.body.classList.toggle("printing", printing);
    plots.forEach((plot, index) => draw(index, printing ? plot.clientWidth : undefined));
  });
}

const collator = new Intl.Collator(undefined, { numeric: true });

function sortBy(header, body) {
  const sign = header.getAttribute("aria-sort") === "ascending" ? -1 : 1;
  for (const other of header.parentElement.cells) other.removeAttribute("aria-sort");
  header.setAttribute("aria-sort", sign > 0 ? "ascending" : "descending");
  const compare = header.classList.contains("n") ? (one, other) => one - other : collator.compare;
  const keyed = [...body.rows].map((row) => [row.cells[header.cellIndex].textContent, row]);
  keyed.sort(([one], [other]) => (one === "") - (other === "") || sign * compare(one, other));
  body.append(...keyed.map(([, row]) => row));
}

for (const box of document.querySelectorAll(".table")) {
  const body = box.querySelector("tbody");
  for (const header of box.querySelectorAll("th")) {
    header.addEventListener("click", () => sortBy(header, body));
    header.addEventListener("keydown", (event) => event.key === "Enter" && sortBy(header, body));
  }
  box.querySelector("input").addEventListener("input", (event) => {
    const wanted = event.target.value.toLowerCase();
    for (const row of body.rows) row.hidden = ![...row.cells].some((cell) => cell.textContent.toLowerCase().includes(wanted));
  });
}
