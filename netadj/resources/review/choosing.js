// The report's figures, with points that can be clicked or dragged across, and a ring round those chosen.

const RING = { type: "scatter", mode: "markers", hoverinfo: "skip", showlegend: false, cliponaxis: false };
const RING_MARKER = { symbol: "circle-open", size: 19, color: "#1c2630", line: { width: 1.5 } };
const ON_THE_MAP = { size: 30, color: "#CC79A7", line: { width: 3 } };
const sizes = new ResizeObserver((changed) => {
  for (const { target } of changed) if (target.data && target.offsetParent) Plotly.Plots.resize(target);
});

// `choose` gets the ids of the points, and whether they are to be added to those chosen before.
export async function draw(plot, figure, choose) {
  const ring = { ...RING, x: [], y: [], marker: { ...RING_MARKER, ...(plot.id === "map" && ON_THE_MAP) }, unselected: { marker: { opacity: 1 } } };
  await drawFigure(plot, { ...figure, views: [[...figure.views[0], ring]], layout: { ...figure.layout, height: undefined } });
  sizes.observe(plot);
  const idsOf = (points) => [...new Set(points.map((point) => point.customdata).filter((id) => id !== undefined))];
  plot.on("plotly_click", ({ points, event }) => {
    if (idsOf(points).length) choose(idsOf(points), event.shiftKey || event.ctrlKey || event.metaKey);
  });
  plot.on("plotly_selected", (dragged) => {
    if (!dragged?.range) return;
    const ids = idsOf(dragged.points);
    Plotly.update(plot, { selectedpoints: null }, { selections: [] });
    if (ids.length) choose(ids, false);
  });
}

export function ringRound(plot, ids) {
  const marks = plot.data?.find((trace) => trace.customdata);
  if (!marks) return undefined;
  const chosen = new Set(ids);
  const only = (values) => values.filter((_, index) => chosen.has(marks.customdata[index]));
  return Plotly.restyle(plot, { x: [only(marks.x)], y: [only(marks.y)] }, plot.data.length - 1);
}

// Return a figure that opens where the user has zoomed or moved the one now in the plot.
export function asZoomed(plot, figure, axes) {
  const zoomed = axes.filter((axis) => plot.layout?.[axis]?.autorange === false);
  const ranges = zoomed.map((axis) => [axis, { ...figure.layout[axis], range: plot.layout[axis].range }]);
  return { ...figure, layout: { ...figure.layout, ...Object.fromEntries(ranges) } };
}

export const clear = (plot) => Plotly.purge(plot);

export const toggled = (ids, more) => [...ids.filter((id) => !more.includes(id)), ...more.filter((id) => !ids.includes(id))];
