"use strict";
// Names reach the page only through textContent, so they are never read as markup.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const pickable = data.series.filter((series) => series.changes && series.points.length);
const chosen = { series: pickable[0], index: 0, schedule: null, traced: null };
const [EARLY, LATE] = data.colours;

const shown = (value) => String(Number(value.toFixed(6)));
const time = (steps) => shown(steps / data.stepsPerUnit);
const owner = (row) => (data.parent[row] < 0 ? row : data.parent[row]);
const greatest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);

function add(parent, tag, attributes = {}, text = "") {
  const element = document.createElementNS(parent.namespaceURI, tag);
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  element.textContent = text;
  return parent.appendChild(element);
}

function ticks(low, high, count) {
  const rough = (high - low) / count;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = [1, 2, 5, 10].find((factor) => factor * power >= rough) * power;
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, k) => (first + k) * step);
}

// The front

function scale(values, from, to) {
  const least = -greatest(values.map((value) => -value));
  const margin = (greatest(values) - least) / 25 || Math.max(1, Math.abs(least) / 1e6);
  const [low, high] = [least - margin, greatest(values) + margin];
  const position = (value) => from + ((value - low) / (high - low)) * (to - from);
  return Object.assign(position, { ticks: ticks(low, high, 7) });
}

const everyPoint = data.series.flatMap((series) => series.points);
const gaps = data.series.map((series) => series.gap).filter(Boolean);
const xs = [...everyPoint.map((point) => point[0]), ...gaps.flatMap((gap) => gap[0])];
const ys = [...everyPoint.map((point) => point[1]), ...gaps.flatMap((gap) => [...gap[1], ...gap[2]])];
const X = scale(xs.length ? xs : [1], 84, 630);
const Y = scale(ys.length ? ys : [1], 336, 8);

const SHAPES = [
  ["○●", "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0-8 0"],
  ["□■", "m-3.5-3.5h7v7h-7z"],
  ["△▲", "m0-4.5l4.5 8h-9z"],
  ["◇◆", "m0-5l5 5l-5 5l-5-5z"],
  ["▽▼", "m0 4.5l4.5-8h-9z"],
];

function drawSeries(svg, series, k) {
  const colour = data.colours[k % data.colours.length];
  const [symbols, shape] = SHAPES[k % SHAPES.length];
  if (series.gap) {
    const [x, low, high] = series.gap;
    const edge = (costs) => x.flatMap((_, i) => [i && i - 1, i].map((j) => [X(x[i]), Y(costs[j])]));
    const points = [...edge(low), ...edge(high).reverse()].join(" ");
    add(svg, "polygon", { points, fill: colour, opacity: 0.18, class: "gap" });
  }
  const spots = series.points.map(([x, y, proven]) => [X(x), Y(y), proven]);
  const steps = spots.map(([x, y], i) => (i ? `H${x}V${y}` : `M${x} ${y}`));
  add(svg, "path", { d: steps.join(""), fill: "none", stroke: colour });
  let last = [-9, -9];
  spots.forEach(([x, y, proven], i) => {
    // Markers that would hide one another are left out. A click still finds their points.
    if (Math.hypot(x - last[0], y - last[1]) < 3 && proven === last[2]) return;
    last = spots[i];
    const fill = proven ? colour : "white";
    add(svg, "path", { d: `M${x} ${y}${shape}`, fill, stroke: colour, class: "point" });
  });
  const key = add(byId("legend"), "span");
  add(key, "b", { style: `color:${colour}` }, symbols[Number(spots.every((spot) => spot[2]))]);
  key.append(` ${series.name}`);
}

function drawFront() {
  const svg = byId("front");
  for (const x of X.ticks) {
    add(svg, "path", { d: `M${X(x)} 8V336`, stroke: "#e8e8e8" });
    add(svg, "text", { x: X(x), y: 352, "text-anchor": "middle" }, shown(x));
  }
  for (const y of Y.ticks) {
    add(svg, "path", { d: `M84 ${Y(y)}H630`, stroke: "#e8e8e8" });
    add(svg, "text", { x: 78, y: Y(y) + 4, "text-anchor": "end" }, shown(y));
  }
  add(svg, "text", { x: 357, y: 374, "text-anchor": "middle" }, "Makespan");
  add(svg, "text", { transform: "translate(14 172) rotate(-90)", "text-anchor": "middle" }, data.costName);
  data.series.forEach((series, k) => drawSeries(svg, series, k));
  const shaded = gaps.length ? " Shaded: where better points may lie." : "";
  byId("legend").append(`Filled: proven optimal. Hollow: not proven.${shaded}`);
  if (pickable.length) add(svg, "circle", { id: "ring", r: 9, fill: "none", stroke: "black", "stroke-width": 2 });
}

function nearest(x, y, candidates) {
  let best = { distance: Infinity };
  for (const series of candidates) {
    series.points.forEach((point, index) => {
      const distance = Math.hypot(X(point[0]) - x, Y(point[1]) - y);
      if (distance < best.distance) best = { distance, series, index };
    });
  }
  return [best.series, best.index];
}

// The chosen schedule

function scheduleOf(series, index) {
  const count = data.rows.length;
  const dueRows = data.names.map((_, row) => row).filter((row) => data.due[row] !== null);
  const state = new Float64Array(3 * count + dueRows.length);
  let left = index + 1;
  for (const change of series.changes) {
    if (!left) break;
    const times = Math.min(left, change.repeat);
    let at = 0;
    change.skip.forEach((skip, k) => (state[(at += skip)] += change.add[k] * times));
    left -= times;
  }
  const [lane, start, setup] = [0, 1, 2].map((k) => state.subarray(k * count, (k + 1) * count));
  const done = data.names.map(() => 0);
  data.rows.forEach((row, k) => (done[row] = Math.max(done[row], start[k] + data.times[k])));
  const cost = new Map(dueRows.map((row, k) => [row, state[3 * count + k] * data.costStep]));
  const jobs = data.names.map((_, row) => row).filter((row) => data.parent[row] < 0);
  return { lane, start, setup, done, cost, jobs: jobs.sort((a, b) => done[a] - done[b]) };
}

function drawJobs({ jobs, done, cost }) {
  const head = byId("jobs").tHead;
  const body = byId("jobs").tBodies[0];
  head.replaceChildren();
  body.replaceChildren();
  const words = data.parent[0] >= 0 ? ["product", "parts"] : data.groups ? ["job", "group"] : ["job"];
  const details = data.groups ?? data.names.map(() => []);
  data.parent.forEach((product, row) => product >= 0 && details[product].push(data.names[row]));
  const header = add(head, "tr");
  for (const word of words) add(header, "th", { class: "text" }, word);
  for (const word of ["completion", "due", "early", "late", "cost"]) add(header, "th", {}, word);
  for (const row of jobs) {
    const line = add(body, "tr", { "data-job": row, class: row === chosen.traced ? "traced" : "" });
    add(line, "td", { class: "text" }, data.names[row]);
    if (words.length > 1) add(line, "td", { class: "text detail" }, [details[row]].flat().join(", "));
    const late = cost.has(row) ? done[row] - data.due[row] : 0;
    add(line, "td", {}, time(done[row]));
    add(line, "td", {}, cost.has(row) ? time(data.due[row]) : "");
    add(line, "td", {}, late < 0 ? time(-late) : "");
    add(line, "td", { class: "late" }, late > 0 ? time(late) : "");
    add(line, "td", {}, shown(cost.get(row) ?? 0));
  }
}

const [LEFT, LANE, JOB_ROW, NAMED_JOBS] = [110, 24, 14, 30];
const textWidth = (text) => [...text].reduce((sum, letter) => sum + (letter < "\u1100" ? 7.5 : 13), 0);
const traceOf = (row) => ({
  "data-job": owner(row),
  opacity: chosen.traced === null || chosen.traced === owner(row) ? 1 : 0.2,
});

function drawBars(svg, x, { lane, start, setup }) {
  const top = new Map(data.lanes.map(([id], k) => [id, k * LANE]));
  data.rows.forEach((row, k) => {
    const [name, end, y] = [data.names[row], start[k] + data.times[k], top.get(lane[k])];
    const box = (from, to) => ({ x: x(from), width: x(to) - x(from), y, height: LANE - 4, ...traceOf(row) });
    if (setup[k]) {
      const hatched = add(svg, "rect", { ...box(start[k] - setup[k], start[k]), fill: "url(#hatch)", class: "setup" });
      add(hatched, "title", {}, `setup for ${name}: ${time(setup[k])}`);
    }
    const bar = box(start[k], end);
    const paint = { fill: data.fills[row], stroke: "#333", "stroke-width": Math.min(0.6, bar.width / 12) };
    add(add(svg, "rect", { ...bar, ...paint, class: "bar" }), "title", {}, `${name}: ${time(start[k])} to ${time(end)}`);
    if (bar.width > textWidth(name)) {
      add(svg, "text", { x: bar.x + bar.width / 2, y: y + 14, "text-anchor": "middle" }, name);
    }
  });
}

function drawLateness(svg, x, rows, done, top, step) {
  const size = Math.max(step / JOB_ROW, 0.3);
  rows.forEach((row, k) => {
    const [y, due, end] = [top + (k + 0.5) * step, x(data.due[row]), x(done[row])];
    const group = add(svg, "g", traceOf(row));
    add(group, "title", {}, `${data.names[row]}: due ${time(data.due[row])}, done ${time(done[row])}`);
    const [stroke, width] = end > due ? [LATE, 5] : [EARLY, 1.5];
    add(group, "path", { d: `M${due} ${y}H${end}`, stroke, "stroke-width": width * size });
    add(group, "path", { d: `M${due} ${y - 5 * size}v${10 * size}`, stroke: "black" });
    add(group, "circle", { cx: end, cy: y, r: 3 * size });
    if (rows.length > NAMED_JOBS) return;
    const letters = [...data.names[row]];
    while (textWidth(letters.join("")) > LEFT - 8) letters.splice(-2, 2, "…");
    add(group, "text", { x: LEFT - 6, y: y + 4, "text-anchor": "end" }, letters.join(""));
  });
}

function drawGantt(schedule) {
  const svg = byId("gantt");
  const dueRows = schedule.jobs.filter((row) => schedule.cost.has(row));
  const band = (dueRows.length > NAMED_JOBS ? NAMED_JOBS / 2 : dueRows.length) * JOB_ROW;
  const bottom = data.lanes.length * LANE + band + 4;
  const width = Math.floor(Math.max(byId("gantt-frame").clientWidth, 500) * 2 ** byId("zoom").value);
  // One time scale serves the whole front, so that points can be compared by eye.
  const longest = chosen.series.points.at(-1)[0] * data.stepsPerUnit;
  const horizon = Math.max(1, longest, Math.min(greatest(data.due), 1.5 * longest));
  const x = (steps) => LEFT + (steps / horizon) * (width - LEFT - 20);
  const makespan = x(greatest(schedule.done));
  svg.replaceChildren();
  svg.setAttribute("width", width);
  svg.setAttribute("height", bottom + 20);
  const hatch = add(svg, "pattern", { id: "hatch", width: 4, height: 4, patternUnits: "userSpaceOnUse" });
  add(hatch, "path", { d: "M0 0h4v4H0z", fill: "#ccc" });
  add(hatch, "path", { d: "M0 4L4 0", stroke: "#555" });
  for (const steps of ticks(0, horizon, width / 90).filter(Number.isInteger)) {
    add(svg, "path", { d: `M${x(steps)} 0V${bottom}`, stroke: "#e8e8e8" });
    add(svg, "text", { x: x(steps), y: bottom + 14, "text-anchor": "middle" }, time(steps));
  }
  data.lanes.forEach(([, name], k) => {
    add(svg, "rect", { x: LEFT, width: makespan - LEFT, y: k * LANE, height: LANE - 4, fill: "#f0f0f0" });
    add(svg, "text", { x: LEFT - 6, y: k * LANE + 14, "text-anchor": "end" }, name);
  });
  drawBars(svg, x, schedule);
  drawLateness(svg, x, dueRows, schedule.done, data.lanes.length * LANE, band / dueRows.length);
  add(svg, "path", { d: `M${makespan} 0V${bottom}`, stroke: "#444", "stroke-dasharray": "4 3" });
}

// Choosing

function choose(series, wanted) {
  const count = series.points.length;
  const index = Math.min(Math.max(Math.round(wanted) || 0, 0), count - 1);
  const [makespan, cost, proven] = series.points[index];
  Object.assign(chosen, { series, index, schedule: scheduleOf(series, index) });
  const status = proven ? "proven optimal" : "not proven";
  const text = `${series.name}, point ${index + 1} of ${count}: makespan ${shown(makespan)}, cost ${shown(cost)}, ${status}`;
  byId("chosen").textContent = text;
  byId("result").selectedIndex = pickable.indexOf(series);
  Object.assign(byId("point"), { max: count, value: index + 1 });
  byId("ring").setAttribute("transform", `translate(${X(makespan)} ${Y(cost)})`);
  for (const [name, value] of Object.entries({ max: count, now: index + 1, text })) {
    byId("front").setAttribute(`aria-value${name}`, value);
  }
  drawJobs(chosen.schedule);
  drawGantt(chosen.schedule);
}

function changeResult(k) {
  const [makespan, cost] = chosen.series.points[chosen.index];
  choose(...nearest(X(makespan), Y(cost), [pickable.at(k % pickable.length)]));
}

function onKey(event) {
  if (event.target.matches("input, select") || event.altKey || event.ctrlKey || event.metaKey) return;
  const onChart = event.target === byId("front"); // elsewhere, most keys should go on scrolling
  const leap = Math.ceil(chosen.series.points.length / 10);
  const far = { PageUp: -leap, PageDown: leap, Home: -Infinity, End: Infinity };
  const move = { ArrowLeft: -1, ArrowRight: 1, ...(onChart && far) }[event.key];
  const turn = onChart && { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (move) choose(chosen.series, chosen.index + move);
  if (turn) changeResult(pickable.indexOf(chosen.series) + turn);
  if (move || turn) event.preventDefault();
}

function onTrace(event) {
  const job = event.target.closest("[data-job]")?.dataset.job;
  chosen.traced = job === undefined || Number(job) === chosen.traced ? null : Number(job);
  choose(chosen.series, chosen.index);
}

function listen() {
  byId("front").addEventListener("click", (event) => {
    const at = new DOMPoint(event.clientX, event.clientY).matrixTransform(byId("front").getScreenCTM().inverse());
    choose(...nearest(at.x, at.y, [chosen.series, ...pickable])); // a tie stays with this result
  });
  document.addEventListener("keydown", onKey);
  byId("previous").addEventListener("click", () => choose(chosen.series, chosen.index - 1));
  byId("next").addEventListener("click", () => choose(chosen.series, chosen.index + 1));
  byId("point").addEventListener("change", (event) => choose(chosen.series, event.target.value - 1));
  byId("result").addEventListener("change", (event) => changeResult(event.target.selectedIndex));
  byId("zoom").addEventListener("input", () => drawGantt(chosen.schedule));
  window.addEventListener("resize", () => drawGantt(chosen.schedule));
  for (const id of ["jobs", "gantt"]) byId(id).addEventListener("click", onTrace);
}

drawFront();
for (const series of pickable) add(byId("result"), "option", {}, series.name);
byId("result-label").hidden = pickable.length < 2;
if (pickable.length) {
  listen();
  choose(pickable[0], 0);
} else {
  byId("chosen").textContent = "No schedule was found.";
}
