"use strict";

// Put a bar of a round length into a map's lower left corner. It is true north-south, and east-west at the middle.
function drawScaleBar(plot) {
  const { xaxis, yaxis, meta, height } = plot._fullLayout;
  const kmPerPixel = meta.km_per_degree / Math.abs(yaxis._m);
  const longest = (kmPerPixel * xaxis._length) / 5;
  const power = 10 ** Math.floor(Math.log10(longest));
  const km = power * [5, 2, 1].find((step) => step * power <= longest);
  const bar = plot.querySelector(".scale-bar") ?? plot.appendChild(document.createElement("div"));
  bar.className = "scale-bar";
  bar.textContent = km < 1 ? `${+(km * 1000).toPrecision(1)} m` : `${km} km`;
  bar.style.width = `${km / kmPerPixel}px`;
  bar.style.left = `${xaxis._offset + 12}px`;
  bar.style.bottom = `${height - yaxis._offset - yaxis._length + 12}px`;
}

// Draw one of a figure's views, at a fixed width if one is given.
function drawFigure(plot, { views, layout, zoom }, view = 0, width = undefined) {
  const isMap = Boolean(layout.meta?.km_per_degree);
  const config = {
    responsive: width === undefined,
    displaylogo: false,
    scrollZoom: zoom,
    showSendToCloud: false,
    doubleClick: isMap ? "reset" : "reset+autosize",
    modeBarButtonsToRemove: ["select2d", "lasso2d", ...(isMap ? ["autoScale2d"] : [])],
  };
  const drawn = Plotly.newPlot(plot, views[view], { ...structuredClone(layout), width }, config);
  if (isMap) {
    drawScaleBar(plot);
    plot.on("plotly_afterplot", () => drawScaleBar(plot));
  }
  return drawn;
}
