// The chosen schedule's table of jobs.

function drawJobs({ order, done, shares }) {
  const parts = data.names.map(() => []);
  data.owner.forEach((product, row) => product !== row && parts[product].push(data.names[row]));
  const jobs = order.filter((row) => owner(row) === row);
  const of = (row) => dates.get(row) ?? NO_DATES;
  const date = (name) => (row) => (of(row)[name] === null ? "" : time(of(row)[name]));
  const amount = (by) => (row) => (by(of(row), done[row]) ? time(by(of(row), done[row])) : "");
  const anyDue = anyJob((job) => job.from !== null);
  const columns = [
    [jobs.every((row) => parts[row].length) ? "product" : "job", (row) => data.names[row], "text"],
    jobs.length < order.length && ["parts", (row) => parts[row].join(", "), "text detail"],
    data.groups && ["group", (row) => data.groups[row], "text detail"],
    jobs.some((row) => of(row).release !== null) && [timed("release"), (row) => time(of(row).release ?? 0)],
    [timed("completion"), (row) => time(done[row])],
    anyJob(hasWindow) && [timed("due from"), date("from")],
    anyDue && [timed("due"), date("due")],
    jobs.some((row) => of(row).deadline !== null) && [timed("deadline"), date("deadline")],
    anyDue && [timed("early"), amount(earlyBy)],
    anyDue && [timed("late"), amount(lateBy), "late"],
    ...data.sums.map(([heading], k) => [heading.replaceAll("_", " "), (row) => shown(shares[k](row))]),
  ].filter(Boolean);
  const [head, body] = [byId("jobs").tHead, byId("jobs").tBodies[0]];
  head.replaceChildren();
  body.replaceChildren();
  const header = add(head, "tr");
  for (const [heading, , kind] of columns) add(header, "th", kind?.startsWith("text") ? { class: "text" } : {}, heading);
  for (const row of jobs) {
    const line = add(body, "tr", { "data-job": row, class: row === chosen.traced ? "traced" : "" });
    for (const [, cell, kind] of columns) add(line, "td", { class: kind ?? "" }, cell(row));
  }
  fitTable(byId("jobs"));
}
