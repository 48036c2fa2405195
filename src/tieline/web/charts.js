// Small SVG charts and tables. Everything is built from nodes and text, never from markup.
"use strict";

const COLOURS = ["#5cc8ff", "#ffb547", "#3ddc97", "#ff7b8a", "#b79cff", "#f5e663", "#4fd8d0", "#ff9df0", "#a4c2f4", "#c5e384"];
const MARKET_CLOCK = new Intl.DateTimeFormat("en-GB", { timeZone: "Europe/Brussels", hour: "2-digit", minute: "2-digit" });

const byId = (id) => document.getElementById(id);
const clock = (ms) => MARKET_CLOCK.format(ms);
const number = (value, digits = 2) => value.toLocaleString("en-US", { minimumFractionDigits: digits, maximumFractionDigits: digits });

function fill(node, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) {
    if (name === "style") Object.assign(node.style, value);
    else node.setAttribute(name, value);
  }
  node.append(...children);
  return node;
}
const html = (tag, attributes = {}, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes = {}, ...children) => fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);
const nothing = (text) => html("div", { class: "empty" }, text);

// A heading that starts with "#" marks a column of numbers.
function table(headings, rows) {
  const kinds = headings.map((heading) => (heading.startsWith("#") ? "number" : ""));
  const head = html("tr", {}, ...headings.map((heading, i) => html("th", { class: kinds[i] }, heading.replace("#", ""))));
  const body = rows.map((row) => html("tr", {}, ...row.map((cell, i) => html("td", { class: kinds[i] }, cell))));
  return html("table", {}, html("thead", {}, head), html("tbody", {}, ...body));
}

// Fills a select with [value, label] pairs, keeping the choice; leaves it alone if nothing changed.
function offer(select, pairs, fallback) {
  const signature = JSON.stringify(pairs);
  if (select.dataset.signature === signature) return;
  const chosen = pairs.some(([value]) => String(value) === select.value) ? select.value : fallback;
  select.dataset.signature = signature;
  select.replaceChildren(...pairs.map(([value, label]) => html("option", { value }, label)));
  if (chosen !== undefined) select.value = chosen;
}

function roundSteps(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((multiple) => multiple * power >= rough * 0.999);
  const steps = [];
  for (let at = Math.ceil(low / step); at * step <= high; at++) steps.push(at * step + 0);
  return steps.map((value) => [value, number(value, step < 1 ? 2 : 0)]);
}

function padded(values) {
  const low = values.reduce((a, b) => Math.min(a, b)), high = values.reduce((a, b) => Math.max(a, b));
  const margin = (high - low) * 0.08 || 1;
  return [low - margin, high + margin];
}

// Axes for a box's present width. Gives the drawing, its clipped plot, and the scales.
function frame(box, height, [x0, x1], [y0, y1], xTicks, label) {
  const width = box.clientWidth || 600, left = 48, right = width - 10, top = 8, bottom = height - 22;
  const x = (value) => left + ((value - x0) / (x1 - x0)) * (right - left);
  const y = (value) => bottom - ((value - y0) / (y1 - y0)) * (bottom - top);
  const drawing = svg("svg", { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": label });
  for (const [value, text] of roundSteps(y0, y1, 7)) {
    drawing.append(svg("line", { class: "grid", x1: left, x2: right, y1: y(value), y2: y(value) }));
    drawing.append(svg("text", { x: left - 7, y: y(value) + 4, "text-anchor": "end" }, text));
  }
  for (const [value, text] of xTicks) drawing.append(svg("text", { x: x(value), y: height - 5, "text-anchor": "middle" }, text));
  const area = { x: left, y: top, width: right - left, height: bottom - top };
  const plot = svg("svg", { ...area, viewBox: Object.values(area).join(" ") });
  drawing.append(plot);
  const line = (points, colour, title) =>
    plot.append(svg("polyline", { class: "series", stroke: colour, points: points.map(([a, b]) => `${x(a).toFixed(1)},${y(b).toFixed(1)}`).join(" ") }, svg("title", {}, title)));
  return { drawing, plot, x, y, line, right };
}

const legend = (entries) => html("div", { class: "legend" }, ...entries.map(([name, colour]) => html("span", {}, html("i", { style: { background: colour } }), name)));

// One stepped line for each series of {id, minutes, values}.
function drawSteps(box, startMs, series, height, label) {
  const span = series[0].minutes * series[0].values.length, every = span <= 360 ? 60 : (box.clientWidth < 500 ? 240 : 180) * Math.ceil(span / 1500);
  const ticks = [];
  for (let minute = 0; minute < span; minute += every) ticks.push([minute, clock(startMs + minute * 60000)]);
  const { drawing, line } = frame(box, height, [0, span], padded(series.flatMap((s) => s.values)), ticks, label);
  const colours = series.map((_, index) => COLOURS[index % COLOURS.length]);
  series.forEach((s, index) => line(s.values.flatMap((v, t) => [[t * s.minutes, v], [(t + 1) * s.minutes, v]]), colours[index], s.id));
  box.replaceChildren(drawing, legend(series.map((s, index) => [s.id, colours[index]])));
}

// The MW of a curve of [price, cumulative MW] points that are at least as good as a price.
function volumeAt(points, sign, price) {
  const next = points.findIndex(([p]) => sign * (p - price) > 0.0051);
  if (next <= 0) return next === 0 ? 0 : points.at(-1)[1];
  const [p0, q0] = points[next - 1], [p1, q1] = points[next];
  return q0 + (q1 - q0) * Math.max((price - p0) / (p1 - p0), 0);
}

// Supply and demand around the point where they meet.
function drawCurves(box, supply, demand, price, height) {
  const volume = Math.min(volumeAt(supply, 1, price), volumeAt(demand, -1, price));
  const reach = Math.max(60, Math.abs(price) * 0.8);
  const seen = [[supply, 1], [demand, -1]].flatMap(([points, sign]) => [-reach, reach].map((way) => volumeAt(points, sign, price + way)));
  const [low, high] = padded([...seen, volume]);
  const range = [Math.max(low, 0), high];
  const { drawing, plot, x, y, line, right } = frame(box, height, range, [price - reach, price + reach], roundSteps(...range, 5), "Supply and demand");
  for (const [points, sign, colour, name] of [[supply, 1, "#ff7b8a", "Supply"], [demand, -1, "#3ddc97", "Demand"]]) {
    const last = points.at(-1);
    line([...points.map(([p, q]) => [q, p]), [last[1], last[0] + sign * 2 * reach]], colour, name);
  }
  plot.append(svg("line", { class: "grid", x1: x(volume), x2: x(volume), y1: 30, y2: y(price) }));
  plot.append(svg("circle", { class: "clearing", cx: x(volume), cy: y(price), r: 5.5 }));
  drawing.append(svg("text", { class: "note", x: Math.min(Math.max(x(volume), 150), right - 100), y: 24, "text-anchor": "middle" }, `${number(price)} EUR/MWh · ${number(volume, 1)} MW`));
  box.replaceChildren(drawing, legend([["Supply and imports", "#ff7b8a"], ["Demand and exports", "#3ddc97"]]));
}

const periodChoices = (startMs, minutes, values) => values.map((_, t) => [t, `${clock(startMs + t * minutes * 60000)} (${t + 1})`]);
