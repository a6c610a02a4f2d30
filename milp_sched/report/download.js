// The chosen schedule as the CSV file that `milp-sched schedule -o` writes.

function scheduleCsv({ machine, start, length, setup, blocked, done, speed }) {
  const { labels, numbers, times, header } = data.sheet;
  const places = new Map(data.sheet.places);
  const order = data.rows.map((_, k) => k).sort((a, b) => machine[a] - machine[b] || start[a] - start[b]);
  const rows = order.map((k) => {
    const [row, end] = [data.rows[k], start[k] + length[k]];
    const job = dates.get(owner(row)) ?? NO_DATES;
    const steps = {
      "Setup from": setup[k] ? start[k] - setup[k] : null,
      Setup: setup[k] || null,
      Start: start[k],
      End: end,
      Leaves: end + blocked[k],
      Due: job.due,
      "Job late by": lateBy(job, done[owner(row)]) || null,
      Deadline: (dates.get(row) ?? NO_DATES).deadline,
    };
    const cells = times.map((name) => (steps[name] === null ? "" : steps[name] / data.stepsPerUnit));
    const number = numbers ? [numbers[k]] : [];
    const pace = data.speeds.length ? [data.speeds[speed[k]]] : [];
    const place = places.get(machine[k]).map((cell) => cell ?? "");
    return [...labels[row], ...number, ...place, ...pace, ...cells];
  });
  const quoted = (cell) => (/[",]/.test(cell) ? `"${cell.replaceAll('"', '""')}"` : cell);
  const text = [header, ...rows].map((row) => `${row.map(String).map(quoted).join(",")}\n`).join("");
  return /[^\0-\x7f]/.test(text) ? `\ufeff${text}` : text; // Excel needs the mark to read UTF-8
}

function download() {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([scheduleCsv(chosen.schedule)], { type: "text/csv" }));
  link.download = `schedule-point-${chosen.index + 1}.csv`;
  link.click();
  setTimeout(() => URL.revokeObjectURL(link.href), 60000);
}
