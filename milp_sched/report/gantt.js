// The chosen schedule's Gantt chart, for the report and for notebooks.

const [EARLY, LATE] = data.colours;
const time = (steps) => shown(steps / data.stepsPerUnit);
const timed = (heading) => (data.timeUnit ? `${heading} (${data.timeUnit})` : heading);
const owner = (row) => data.owner[row];
const dates = new Map(data.dates.map(([row, [release, from, due, deadline]]) => [row, { release, from, due, deadline }]));
const NO_DATES = { release: null, from: null, due: null, deadline: null };
const hasWindow = ({ from, due }) => from !== due;
const earlyBy = ({ from }, done) => (from === null ? 0 : Math.max(from - done, 0));
const lateBy = ({ due }, done) => (due === null ? 0 : Math.max(done - due, 0));
const anyJob = (test) => [...dates.values()].some(test);

function scheduleOf(series, index) {
  const state = new Float64Array(data.fields.reduce((sum, [, count]) => sum + count, 0));
  let left = index + 1;
  for (const change of series.changes) {
    if (!left) break;
    const times = Math.min(left, change.repeat);
    let at = 0;
    change.skip.forEach((skip, k) => (state[(at += skip)] += change.add[k] * times));
    left -= times;
  }
  let taken = 0;
  const fields = Object.fromEntries(data.fields.map(([name, count]) => [name, state.subarray(taken, (taken += count))]));
  const { start, length, terms } = fields;
  const done = data.names.map(() => 0);
  data.rows.forEach((row, k) => (done[row] = Math.max(done[row], start[k] + length[k])));
  const shares = data.sums.map(([, step], k) => (row) => terms[k * data.names.length + row] * step);
  const order = data.names.map((_, row) => row).sort((a, b) => done[a] - done[b]);
  return { ...fields, done, shares, order };
}

const [LOW_BAR, TALL_BAR, UPRIGHT, JOB_ROW, NAMED_JOBS] = [20, 120, 11, 14, 150];
const WIDEST = 4000;
const STRIP = data.shades.length ? 5 : 0; // at the foot of a bar, for its speed
const LEFT = Math.min(Math.max(innerWidth > 600 ? 110 : 90, 8 + greatest(data.machines.map(([, label]) => textWidth(label)))), 260, innerWidth * 0.4);
const machineRow = new Map(data.machines.map(([machine], k) => [machine, k]));
const uprightHeight = (name) => Math.ceil(textWidth(name) * 0.85) + 4;

// The least width at which each job's longest bar can hold its name, and the bars' height then.
function ganttSize({ length }, horizon) {
  const longest = data.names.map(() => 0);
  data.rows.forEach((row, k) => (longest[row] = Math.max(longest[row], length[k] / horizon)));
  const needed = longest.filter(Boolean).map((share) => LEFT + 21 + UPRIGHT / share);
  const possible = needed.filter((width) => width <= WIDEST);
  const naming = 2 * possible.length > needed.length ? greatest(possible) : 0;
  const least = Math.max(byId("gantt-frame").clientWidth, LEFT + 200, Math.ceil(naming));
  const width = Math.floor(least * 2 ** byId("zoom").value);
  const upright = data.names.filter((name, row) => {
    const room = longest[row] * (width - LEFT - 20);
    return room >= UPRIGHT && room <= textWidth(name);
  });
  return { width, bar: Math.min(greatest([LOW_BAR, ...upright.map(uprightHeight)]), TALL_BAR) + STRIP };
}

// The names at the left stay in view while the chart scrolls.
const pinLabels = () => byId("labels").setAttribute("transform", `translate(${byId("gantt-frame").scrollLeft})`);
const traceOf = (row) => ({
  "data-job": owner(row),
  opacity: chosen.traced === null || chosen.traced === owner(row) ? 1 : 0.2,
});

function drawLabel(parent, y, text) {
  add(parent, "text", { x: LEFT - 6, y: y + 4, "text-anchor": "end" }, shortened(text, LEFT - 8));
}

function drawPatterns(svg) {
  const pattern = (id, size) => add(svg, "pattern", { id, width: size, height: size, patternUnits: "userSpaceOnUse" });
  const [hatch, cross] = [pattern("hatch", 4), pattern("cross", 6)];
  add(hatch, "path", { d: "M0 0h4v4H0z", fill: "#ccc" });
  add(hatch, "path", { d: "M0 4L4 0", stroke: "#555" });
  add(cross, "path", { d: "M0 0h6v6H0z", fill: "#4d4d4d" });
  add(cross, "path", { d: "M0 6L6 0M0 0L6 6", stroke: "#bbb", "stroke-width": 0.7 });
  add(pattern("dots", 4), "circle", { cx: 2, cy: 2, r: 0.9, fill: "#222" });
}

function drawBars(svg, x, height, { machine, start, length, setup, blocked, speed }) {
  const box = (at, from, to) => ({ x: x(from), width: x(to) - x(from), y: machineRow.get(at) * (height + 4), height });
  const rect = (attributes, tip) => add(add(svg, "rect", attributes), "title", {}, tip);
  for (const [at, from, to] of data.down) {
    rect({ ...box(at, from, to), fill: "url(#cross)", class: "down" }, `down: ${time(from)} to ${time(to)}`);
  }
  data.rows.forEach((row, k) => {
    const [name, end] = [data.names[row], start[k] + length[k]];
    const own = (from, to) => ({ ...box(machine[k], from, to), ...traceOf(row) });
    const bar = own(start[k], end);
    const paint = { fill: data.fills[row], stroke: "#333", "stroke-width": Math.min(0.6, bar.width / 12) };
    if (setup[k]) {
      rect({ ...own(start[k] - setup[k], start[k]), fill: "url(#hatch)", class: "setup" }, `setup for ${name}: ${time(setup[k])}`);
    }
    if (blocked[k]) {
      // Narrower, since a job may stay through a down time.
      const stay = { ...own(end, end + blocked[k]), y: bar.y + height / 4, height: height / 2, ...paint };
      add(svg, "rect", stay);
      rect({ ...stay, fill: "url(#dots)", class: "blocked" }, `${name} blocked: ${time(end)} to ${time(end + blocked[k])}`);
    }
    const tip = `${name}: ${time(start[k])} to ${time(end)}${speed ? `, speed ${data.speeds[speed[k]]}` : ""}`;
    rect({ ...bar, ...paint, class: "bar" }, tip);
    if (STRIP) rect({ ...bar, ...paint, y: bar.y + height - STRIP, height: STRIP, fill: data.shades[speed[k]], class: "speed" }, tip);
    const middle = `translate(${bar.x + bar.width / 2} ${bar.y + (height - STRIP) / 2})`;
    const label = { class: "name", "text-anchor": "middle", "dominant-baseline": "central" };
    if (bar.width > textWidth(name)) {
      add(svg, "text", { ...label, transform: middle }, name);
    } else if (bar.width >= UPRIGHT && uprightHeight(name) <= height - STRIP) {
      add(svg, "text", { ...label, transform: `${middle} rotate(-90)`, "font-size": 10 }, name);
    }
  });
}

function drawDates(svg, labels, x, rows, done, top, step) {
  const size = Math.max(step / JOB_ROW, 0.3);
  rows.forEach((row, k) => {
    const [y, job, end] = [top + (k + 0.5) * step, dates.get(row), done[row]];
    const group = add(svg, "g", traceOf(row));
    const facts = { release: job.release, "due from": hasWindow(job) ? job.from : null, due: job.due, deadline: job.deadline, done: end };
    const told = Object.entries(facts).filter(([, value]) => value !== null);
    add(group, "title", {}, `${data.names[row]}: ${told.map(([word, value]) => `${word} ${time(value)}`).join(", ")}`);
    const line = (from, to, stroke, width, kind) =>
      add(group, "path", { d: `M${from} ${y}H${to}`, stroke, "stroke-width": width * size, class: kind });
    if (rows.length <= NAMED_JOBS) line(LEFT, x(Math.min(job.from ?? end, end)), "#ddd", 0.7, "guide");
    if (hasWindow(job)) line(x(job.from), job.due === null ? svg.getAttribute("width") : x(job.due), "#b5e3cf", 10, "window");
    if (earlyBy(job, end)) line(x(job.from), x(end), EARLY, 1.5, "early");
    if (lateBy(job, end)) line(x(job.due), x(end), LATE, 5, "late");
    if (job.due !== null) add(group, "path", { d: `M${x(job.due)} ${y - 5 * size}v${10 * size}`, stroke: "black" });
    if (job.release !== null) {
      const d = `M${x(job.release) - 3 * size} ${y - 4 * size}v${8 * size}l${7 * size} ${-4 * size}z`;
      add(group, "path", { d, fill: "white", stroke: "black", class: "release" });
    }
    if (job.deadline !== null) {
      const d = `M${x(job.deadline) - 4 * size} ${y - 4 * size}l${8 * size} ${8 * size}m0 ${-8 * size}l${-8 * size} ${8 * size}`;
      add(group, "path", { d, stroke: "black", class: "deadline" });
    }
    add(group, "circle", { cx: x(end), cy: y, r: 3 * size });
    if (rows.length <= NAMED_JOBS) drawLabel(add(labels, "g", traceOf(row)), y, data.names[row]);
  });
}

function explainGantt({ setup, blocked, power, off }) {
  const dated = (test) => byId("dates").checked && anyJob(test);
  const keys = [
    setup.some(Boolean) && "Hatched: setup.",
    blocked.some(Boolean) && "Narrow and dotted: blocked.",
    data.down.length && "Dark: down.",
    "Grey: idle.",
    power && "White: switched off.",
    off?.some(Boolean) && "◇ is a restart, whose energy is not in the power curve.",
    STRIP && `A bar's foot shows its speed, from ${data.speeds[0]} (white) to ${data.speeds.at(-1)} (black).`,
    dated(() => true) && "Under the machines, each job has its completion (•).",
    dated((job) => job.release !== null) && "▷ is its release.",
    dated((job) => job.from !== null) && "| is its due date; a thin blue line means early, and a thick red one late.",
    dated((job) => job.deadline !== null) && "× is its deadline.",
    dated(hasWindow) && "A green band is its due window.",
    "Click a job to trace it.",
  ];
  byId("keys").textContent = keys.filter(Boolean).join(" ");
}

function drawGantt(schedule) {
  const svg = byId("gantt");
  // One time scale serves the whole front, so that points can be compared by eye.
  const { horizon } = chosen.series;
  const { width, bar } = ganttSize(schedule, horizon);
  const dated = schedule.order.filter((row) => byId("dates").checked && dates.has(row));
  const band = (dated.length > NAMED_JOBS ? 15 : dated.length) * JOB_ROW;
  const axisTwice = band > 30 * JOB_ROW; // the one at the foot is then far from the machines
  const [panels, foot] = [energyPanels(schedule), data.machines.length * (bar + 4)];
  const top = foot + panels.length * PANEL + (axisTwice ? 20 : 0);
  const bottom = top + band + 4;
  const x = (steps) => LEFT + (steps / horizon) * (width - LEFT - 20);
  const makespan = x(greatest(schedule.done));
  svg.replaceChildren();
  svg.setAttribute("width", width);
  svg.setAttribute("height", bottom + 20);
  drawPatterns(svg);
  // Round numbers in the user's unit that are also whole numbers of steps.
  for (const tick of ticks(0, horizon / data.stepsPerUnit, width / 90)) {
    const steps = Math.round(tick * data.stepsPerUnit);
    if (Math.abs(steps - tick * data.stepsPerUnit) > 1e-3) continue;
    add(svg, "path", { d: `M${x(steps)} 0V${bottom}`, stroke: "#e8e8e8" });
    for (const y of axisTwice ? [top - 8, bottom + 14] : [bottom + 14]) {
      add(svg, "text", { x: x(steps), y, "text-anchor": "middle" }, time(steps));
    }
  }
  const labels = add(svg, "g", { id: "labels" });
  add(labels, "rect", { width: LEFT - 4, height: bottom + 20, fill: "white" });
  drawLabel(add(labels, "g", { transform: "translate(-8)", fill: "#555" }), bottom + 10, timed("Time"));
  data.machines.forEach(([at, label], k) => {
    const [from, to] = schedule.power ? [x(schedule.on_from[at]), x(schedule.on_until[at])] : [LEFT, makespan];
    add(svg, "rect", { x: from, width: to - from, y: k * (bar + 4), height: bar, fill: "#f0f0f0" });
    drawLabel(labels, k * (bar + 4) + bar / 2, label);
  });
  for (const k of data.factoryBreaks) add(labels, "path", { d: `M0 ${k * (bar + 4) - 2}H${width}`, stroke: "#333", class: "factory" });
  const restarts = drawTimeOff(svg, x, bar, schedule);
  drawBars(svg, x, bar, schedule);
  svg.append(restarts); // on top of the bars that they begin
  panels.forEach((panel, k) => drawPanel(svg, labels, x, horizon, panel, foot + k * PANEL));
  drawDates(svg, labels, x, dated, schedule.done, top, band / dated.length);
  add(svg, "path", { d: `M${makespan} 0V${bottom}`, stroke: "#444", "stroke-dasharray": "4 3" });
  svg.append(labels); // on top
  pinLabels();
  explainGantt(schedule);
}

function toggleTrace(event) {
  const job = event.target.closest("[data-job]")?.dataset.job;
  chosen.traced = job === undefined || Number(job) === chosen.traced ? null : Number(job);
}

function listenToGantt() {
  const redraw = () => chosen.schedule && drawGantt(chosen.schedule);
  byId("dates-label").hidden = !dates.size;
  byId("dates").addEventListener("change", redraw);
  byId("zoom").addEventListener("input", redraw);
  window.addEventListener("resize", redraw);
  byId("gantt-frame").addEventListener("scroll", pinLabels);
  byId("gantt").addEventListener("click", toggleTrace);
  byId("gantt").addEventListener("click", redraw);
}
