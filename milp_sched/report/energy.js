// What energy adds to a Gantt chart: restarts, and under the machines the power and the tariff.

const [PANEL, HEADROOM] = [84, 18];

function energyPanels({ since, power }) {
  if (!power) return [];
  const [from, prices] = data.tariff;
  const drawn = { name: "Power", colour: data.colours[0], since, values: power.map((p) => p * data.powerUnit) };
  return prices.length ? [drawn, { name: "Price", colour: data.colours[4], since: from, values: prices }] : [drawn];
}

// Each value holds from its time to the next, and is written where there is room.
function drawPanel(svg, labels, x, horizon, { name, colour, since, values }, top) {
  const changes = [...values.keys()].filter((k) => values[k] !== values[k - 1] && since[k] < horizon);
  const steps = changes.map((k, i) => ({ from: since[k], to: since[changes[i + 1]] ?? horizon, value: values[k] }));
  const [most, foot] = [greatest(steps.map(({ value }) => value)), top + PANEL - 4];
  const y = (value) => foot - (value / (most || 1)) * (PANEL - 4 - HEADROOM);
  const group = add(svg, "g", { class: name.toLowerCase() });
  for (const { from, to, value } of steps) {
    const box = { x: x(from), width: x(to) - x(from), y: y(value), height: foot - y(value) };
    add(add(group, "rect", { ...box, fill: colour, opacity: 0.25 }), "title", {}, `${name} ${shown(value)}: ${time(from)} to ${time(to)}`);
    if (value && box.width > textWidth(shown(value))) {
      add(group, "text", { x: box.x + box.width / 2, y: box.y - 3, "text-anchor": "middle", "font-size": 10, fill: "#444" }, shown(value));
    }
  }
  const line = steps.map(({ to, value }) => `V${y(value)}H${x(to)}`).join("");
  add(group, "path", { d: `M${x(0)} ${foot}H${x(horizon)}`, stroke: "#999" });
  add(group, "path", { d: `M${x(0)} ${foot}${line}`, stroke: colour, fill: "none" });
  drawLabel(labels, top + PANEL / 2, name);
  drawLabel(labels, top + PANEL / 2 + 14, `0 to ${shown(most)}`);
}

// Gives the group of the marks of the restarts.
function drawTimeOff(svg, x, height, { machine, start, setup, off }) {
  const marks = add(svg, "g");
  off?.forEach((length, k) => {
    if (!length) return;
    const [to, top] = [start[k] - setup[k], machineRow.get(machine[k]) * (height + 4)];
    const [left, y, tip] = [x(to - length), top + height / 2, `off from ${time(to - length)}, restart at ${time(to)}`];
    add(add(svg, "rect", { x: left, width: x(to) - left, y: top, height, fill: "white", class: "off" }), "title", {}, tip);
    add(svg, "path", { d: `M${left} ${y}H${x(to)}`, stroke: "#444", "stroke-dasharray": "1 2" });
    add(add(marks, "path", { d: `M${x(to) - 4} ${y}l4 4l4 -4l-4 -4z`, fill: "white", stroke: "#222", class: "restart" }), "title", {}, tip);
  });
  return marks;
}
