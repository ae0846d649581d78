// Draws a figure so that it fits its page. The report and the dashboard both use `drawPlot`.

function drawPlot(plot, figure) {
  const { data, layout } = JSON.parse(figure);
  const config = {{ config | tojson }};
  const isMap = layout.yaxis?.scaleanchor === "x";
  // On a touch screen, dragging a figure should scroll the page.
  layout.dragmode = !matchMedia("(pointer: coarse)").matches && "zoom";
  layout.legend = { ...layout.legend, maxheight: 2000 };
  // Labels stay level, and those that crowd are hidden.
  for (const [name, axis] of Object.entries(layout)) if (name.startsWith("xaxis")) axis.tickangle = 0;
  if (isMap) {
    shrinkMap(data, layout, plot.clientWidth);
    config.modeBarButtons[0].push("zoomIn2d", "zoomOut2d");
    config.displayModeBar = true;
  }
  const { height } = layout;
  const whole = isMap && { "xaxis.range": [...layout.xaxis.range], "yaxis.range": [...layout.yaxis.range] };
  delete layout.height; // the figure follows its box
  // Plotly fails if the legend leaves no room for the axes, so a narrow figure starts too tall.
  plot.style.height = `${height + (plot.clientWidth < 600 ? 20 * data.length : 0)}px`;
  return Plotly.newPlot(plot, data, layout, config).then(async () => {
    const fit = () => (hideCrowdedLabels(plot), makeRoomForLegend(plot, height));
    plot.on("plotly_afterplot", fit);
    await fit();
    if (!isMap) return;
    zoomByPinch(plot);
    await Plotly.relayout(plot, whole); // each change of height has widened its ranges
  });
}

// A figure's height allows for two rows of legend. On a phone there may be ten.
function makeRoomForLegend(plot, height) {
  const legend = plot.querySelector(".legend .bg")?.getBoundingClientRect().height ?? 0;
  const wanted = Math.round(height + Math.max(legend - 48, 0));
  if (wanted === plot.offsetHeight || !plot.offsetHeight) return;
  plot.style.height = `${wanted}px`;
  return Plotly.relayout(plot, { autosize: true });
}

// Labels give way to one another, to a map's buses and to its edge. They return with a closer look.
function hideCrowdedLabels(plot) {
  const boxOf = (node) => node.getBoundingClientRect();
  const hideCrowded = (labels, frame, taken) => {
    for (const label of labels) {
      const box = boxOf(label);
      const inside = box.left >= frame.left && box.right <= frame.right && box.top >= frame.top && box.bottom <= frame.bottom;
      const clearOf = (other) => box.left >= other.right + 4 || box.right <= other.left - 4 || box.top >= other.bottom - 1 || box.bottom <= other.top + 1;
      const fits = inside && taken.every(clearOf);
      label.style.visibility = fits ? "" : "hidden";
      if (fits) taken.push(box);
    }
  };
  for (const axis of plot.querySelectorAll(".xaxislayer-above")) {
    const ticks = [...axis.querySelectorAll("text")];
    // A tick with a second line starts a new day, and so comes first.
    const dated = ticks.filter((tick) => tick.children.length > 1).reverse();
    hideCrowded(new Set([...dated, ...ticks]), boxOf(plot), []);
  }
  const labels = [...plot.querySelectorAll(".textpoint text")].reverse(); // the buses' come last
  if (!labels.length) return;
  const buses = [...plot.querySelectorAll(".scatterlayer .trace:last-child .point")].map(boxOf);
  const cores = buses.map(({ x, y, width, height }) => new DOMRect(x + 4, y + 3, width - 8, height - 6));
  hideCrowded(labels, boxOf(plot.querySelector(".nsewdrag")), cores);
}

// A map is laid out for 700 pixels. In fewer it needs less height, and finer marks.
function shrinkMap(data, layout, width) {
  const isLabelled = data.at(-1).text;
  const scale = Math.min(Math.max(width / 700, isLabelled ? 0.7 : 0), 1);
  const span = ({ range: [low, high] }) => high - low;
  const around = layout.margin.t + 70;
  layout.height = Math.min(layout.height, Math.round(around + Math.max((width * span(layout.yaxis)) / span(layout.xaxis), 260)));
  for (const { marker, line } of data) {
    if (Array.isArray(marker?.size)) marker.size = marker.size.map((size) => size * scale);
    if (line?.width) line.width = Math.max(line.width * scale, 0.8);
  }
}

// Plotly has no pinch on these axes. Two fingers zoom and move the map, and one scrolls the page.
function zoomByPinch(plot) {
  let start = null;
  const grip = ({ touches: [a, b] }) => {
    const frame = plot.querySelector(".nsewdrag").getBoundingClientRect();
    return {
      xaxis: ((a.clientX + b.clientX) / 2 - frame.left) / frame.width,
      yaxis: (frame.bottom - (a.clientY + b.clientY) / 2) / frame.height,
      apart: Math.max(Math.hypot(a.clientX - b.clientX, a.clientY - b.clientY), 1),
    };
  };
  const onTwoFingers = (type, act) =>
    plot.addEventListener(type, (event) => {
      if (event.touches.length !== 2) return;
      event.preventDefault();
      act(grip(event));
    }, { passive: false, capture: true });
  onTwoFingers("touchstart", (now) => {
    start = { ...now, ranges: { xaxis: [...plot.layout.xaxis.range], yaxis: [...plot.layout.yaxis.range] } };
  });
  onTwoFingers("touchmove", (now) => {
    if (!start) return;
    const moved = Object.entries(start.ranges).map(([axis, [low, high]]) => {
      const held = low + start[axis] * (high - low);
      const span = ((high - low) * start.apart) / now.apart;
      return [`${axis}.range`, [held - now[axis] * span, held + (1 - now[axis]) * span]];
    });
    Plotly.relayout(plot, Object.fromEntries(moved));
  });
  plot.style.touchAction = "pan-y";
}
