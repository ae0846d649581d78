// Small SVG charts. Plotly would cost each phone in the room 4 MB.
import { dressed, h } from "./page.js";
import { number } from "./game.js";

export const [BLUE, ORANGE, GREY, PALE] = ["#0072b2", "#b84f00", "#6b6b6b", "#ccd6de"];
const s = (tag, attributes, ...children) =>
  dressed(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

function ticks(values, most) {
  let [low, high] = [Math.min(...values), Math.max(...values)];
  if (high - low < 1e-9) high = low + 1;
  const power = 10 ** Math.floor(Math.log10((high - low) / most));
  const step = power * [1, 2, 5, 10].find((size) => (high - low) / (size * power) <= most);
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, at) => (first + at) * step);
}

// Axes round what `marks` draws. `across` is the range and the labelled places of the x axis.
// `size` is [width, height, height of the text], in the drawing's own units. Labels are thinned to fit.
function chart({ title, size: [width, height, font = 13], across, ys, keys }, marks) {
  const widest = (labels) => 0.6 * font * Math.max(...labels.map((label) => String(label).length));
  const [top, foot] = [0.8 * font, height - 3 * font];
  const levels = ticks(ys, Math.max(2, Math.min(6, Math.floor((foot - top) / (2 * font)))));
  const label = widest(across.labels.map(([, words]) => words));
  const left = Math.max(10 + widest(levels.map((level) => number(level, 4))), label / 2);
  const right = width - 4 - label / 2;
  const x = (value) => left + ((right - left) * (value - across.from)) / (across.to - across.from);
  const y = (value) => foot + ((top - foot) * (value - levels[0])) / (levels.at(-1) - levels[0]);
  const apart = across.labels.length > 1 ? x(across.labels[1][0]) - x(across.labels[0][0]) : width;
  const labels = across.labels.filter((_, at) => at % Math.ceil((label + font) / apart) === 0);
  const line = (points, stroke, dashed) =>
    s("polyline", { points: points.map(([a, b]) => `${x(a)},${y(b)}`).join(" "), stroke, fill: "none", "stroke-width": 2.5, "stroke-dasharray": dashed && "6 4" });
  return h("figure", {},
    h("figcaption", {}, h("b", {}, title), h("span", {}, keys.map(([words, colour, kind]) =>
      h("span", { class: `key ${kind ?? ""}`, style: `--colour: ${colour}` }, words)))),
    s("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": title, "font-size": font, fill: "#444" },
      levels.map((level) => [
        s("line", { x1: left, x2: right, y1: y(level), y2: y(level), stroke: level ? "#e8ebee" : "#999" }),
        s("text", { x: left - 6, y: y(level) + 0.3 * font, "text-anchor": "end" }, number(level, 4)),
      ]),
      labels.map(([at, words]) => s("text", { x: x(at), y: foot + 1.4 * font, "text-anchor": "middle" }, words)),
      s("text", { x: (left + right) / 2, y: height - 0.3 * font, "text-anchor": "middle" }, across.name),
      marks({ x, y, line, levels })));
}

function scale(name, most) {
  const places = ticks([0, most], 7);
  return { name, from: 0, to: places.at(-1), labels: places.map((at) => [at, number(at, 2)]) };
}

// Each series is [name, a value or null for each label, colour, "dashed"].
export function steps(title, name, labels, series, size) {
  const across = { name, from: 0, to: labels.length, labels: labels.map((label, at) => [at + 0.5, label]) };
  const ys = [0, ...series.flatMap(([, values]) => values).filter((value) => value !== null)];
  const keys = series.length > 1 ? series.map(([words, , ...look]) => [words, ...look]) : [];
  return chart({ title, size, across, ys, keys }, ({ line }) =>
    series.map(([, values, colour, dashed]) => {
      const runs = [[]];
      values.forEach((value, at) => (value === null ? runs.push([]) : runs.at(-1).push([at, value], [at + 1, value])));
      return runs.map((points) => line(points, colour, dashed));
    }));
}

export function offerStack({ blocks, load_mw }, price, title, size) {
  const total = blocks.reduce((sum, [mw]) => sum + mw, 0);
  const across = scale("MW offered", Math.max(total, load_mw));
  // One wild offer must not flatten the rest.
  const dearestTaken = Math.max(price ?? 0, ...blocks.filter((block) => block[2] > 0).map((block) => block[1]));
  const ceiling = dearestTaken > 0 ? 4 * dearestTaken : Infinity;
  const ys = [0, price ?? 0, ...blocks.map(([, ask]) => Math.min(ask, ceiling))];
  const keys = [["Taken", BLUE, "block"], ["Not taken", PALE, "block"], ["Load", "#222", "dashed"]];
  if (price !== null) keys.push(["Price", ORANGE]);
  return chart({ title, size, across, ys, keys }, ({ x, y, line, levels }) => {
    let start = 0;
    const bars = blocks.map(([mw, ask, taken]) => {
      const [from, level] = [(start += mw) - mw, y(Math.min(ask, levels.at(-1)))];
      const height = Math.max(Math.abs(level - y(0)), 6);
      const bar = (width, fill) =>
        s("rect", { x: x(from), y: ask < 0 ? y(0) : y(0) - height, width: x(width) - x(0), height, fill, stroke: "white", "stroke-width": blocks.length < 60 ? 1 : 0 });
      return [bar(mw, PALE), taken > 0 && bar(taken, BLUE)];
    });
    const load = line([[load_mw, levels[0]], [load_mw, levels.at(-1)]], "#222", true);
    return [bars, load, price !== null && line([[0, price], [across.to, price]], ORANGE)];
  });
}

export function frequency({ seconds, hz, nominal_hz, limit_hz, loss_mw }, size) {
  const [title, across] = [`Hz after losing ${number(loss_mw, 1)} MW`, scale("Seconds", seconds.at(-1))];
  const keys = [["Limit", ORANGE, "dashed"]];
  return chart({ title, size, across, ys: [nominal_hz, limit_hz, ...hz], keys }, ({ line }) => [
    line([[0, limit_hz], [across.to, limit_hz]], ORANGE, true),
    line(seconds.map((second, at) => [second, hz[at]]), BLUE),
  ]);
}
