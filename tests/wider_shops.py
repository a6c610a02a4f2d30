"""Tiny random flow shops and job shops with every rule, and their fronts by trying every start.

The search works straight from the JSON, and uses nothing of the package. Times must be whole, and
weights, powers, prices and costs must be multiples of 1/4, so that floats are exact.
"""

import json
import math
import random
from collections import defaultdict, namedtuple
from fractions import Fraction
from functools import cache
from itertools import combinations, pairwise, permutations, product

import numpy as np

RULES = (
    *("routes", "parallel", "unrelated", "skips", "release", "setups", "anticipatory", "families"),
    *("transport", "blocking", "no-wait", "down", "after", "parts", "permutation", "factories"),
    *("shared", "factory", "speeds", "machine_speeds", "speed_per", "buffer", "deadline"),
    *("powers", "setup_power", "restart", "idle"),
)
OBJECTIVES = (
    *("makespan", "flow_time", "tardiness", "earliness_tardiness", "earliness", "max_tardiness"),
    *("tardy_jobs", "setup_time", "setup_cost", "workload", "max_workload", "energy"),
    "energy_cost",
)
_NEEDS = {
    **dict.fromkeys(("shared", "factory"), "factories"),
    **dict.fromkeys(("machine_speeds", "speed_per"), "speeds"),
    **dict.fromkeys(("anticipatory", "families", "setup_power"), "setups"),
    "unrelated": "parallel",
}
_CLASHES = (
    *(("routes", rule) for rule in ("permutation", "buffer", "shared")),
    *(("permutation", rule) for rule in ("parallel", "unrelated")),
    *combinations(("blocking", "no-wait", "buffer"), 2),
)
_OF_ENERGY = {"powers", "setup_power", "restart", "idle"}


def wider_shop(seed, rules=RULES, objectives=OBJECTIVES, always=(), count=None, most=60_000):
    """A random mix of `rules`, with all of `always`, and `count` of `objectives`, or 1 to 3.

    Given just so many objectives, it keeps their order. `routes` makes it a job shop. There are
    about `most` schedules to try at worst. With deadlines, there may be none.
    """
    rng = random.Random(f"wider-shop/{seed}")
    share = rng.choice([0.15, 0.25, 0.4])
    mix = {rule for rule in rules if rng.random() < (0.4 if rule == "routes" else share)}
    mix |= set(always)
    for pair in _CLASHES:
        if set(pair) <= mix:
            mix.remove(rng.choice([rule for rule in pair if rule not in always]))
    mix |= {_NEEDS[rule] for rule in mix & set(_NEEDS)}
    count = count or min(len(objectives), rng.choice([1, 2, 2, 2, 2, 3, 3]))
    names = list(objectives) if len(objectives) == count else rng.sample(list(objectives), count)
    energies = [name for name in objectives if name.startswith("energy")]
    if mix & _OF_ENERGY and energies and not set(names) & set(energies):
        names[-1] = rng.choice(energies)
    if {"energy", "energy_cost"} <= set(names):
        mix.discard("restart")
    if "setup_time" in names and "setups" in rules:
        mix.add("setups")
    for attempt in range(10_000):
        data = _draw(rng, mix, names, rng.randint(2, 4) if attempt < 80 else rng.randint(1, 2))
        if most // 6 * (attempt < 40) < Search(data).effort(most) <= most:
            return data
    raise AssertionError(f"no tiny shop has {mix}")


def trade_off_shop(seed, **options):
    """Like `wider_shop`, but it tries a few times for a front of more than one point."""
    shops = (wider_shop(f"{seed}/{attempt}", **options) for attempt in range(4))
    return next((data for data in shops if len(wider_front(data)) > 1), wider_shop(seed, **options))


def _draw(rng, mix, objectives, n):
    routed, top = "routes" in mix, rng.choice([2, 3, 3])
    factories = rng.choice([2, 2, 2, 3]) if "factories" in mix else 1
    size = 2 if "families" in mix else n
    draws_power = any(name.startswith("energy") for name in objectives)

    def sometimes(rule, chance=0.6):
        return rule in mix and rng.random() < chance

    def table(values, rows):
        return [[rng.choice(values) for _ in range(rows)] for _ in range(rows)]

    def speeds():
        values = rng.choice([[1, 0.5], [1, 0.5], [2, 1], [1, 1.5]])
        return [{"speed": v, "power_factor": rng.choice([v * v, v * v, 1])} for v in values]

    def setups():
        keys = {}
        if sometimes("setups", 0.8):
            keys |= {"setups": table([0, 1, 1, 3], size), "initial_setups": table([0, 1], size)[0]}
        if "setup_cost" in objectives:
            keys["setup_costs"] = table([0, 1, 2, 7, 0.5], size)
            keys["initial_setup_costs"] = table([0, 1], size)[0]
        return keys

    def machine():
        keys = setups() if sometimes("unrelated", 0.3) else {}
        if sometimes("down", 0.5):
            keys["down"] = [[begin := rng.randint(0, 4), begin + rng.randint(1, 2)]]
        if sometimes("machine_speeds", 0.4):
            keys["speeds"] = speeds()[: rng.randint(1, 2)]
        if draws_power:
            keys |= {"power": rng.choice([0, 2, 3, 5, 1.5]), "idle_power": rng.choice([0, 1, 1, 3])}
            if sometimes("setup_power", 0.8):
                keys["setup_power"] = rng.choice([0, 2, 4])
            if sometimes("restart", 0.8):
                keys |= {"restart_energy": rng.choice([0, 1, 2]), "restart_time": rng.randint(0, 3)}
        return keys

    def stage():
        count = rng.choice([2, 2, 3]) if routed else 1 + sometimes("parallel")
        machines = [machine() for _ in range(count)] if rng.random() < 0.7 else [machine()] * count
        keys = setups()
        if sometimes("shared", 0.4):
            keys["shared"] = True
        elif "factory" in mix and "permutation" in mix:
            machines = [machine() | {"factory": f + 1} for f in range(factories)]
        elif sometimes("factory"):
            machines.append(machine() | {"factory": rng.randint(1, factories)})
        if "transport" in mix and routed:
            keys["transport"] = table([0, 0, 1, 2], len(machines))
        elif "transport" in mix:
            keys["transport"] = rng.choice([1, table([0, 1, 2], n)[0]])
        return keys | {"machines": machines}

    def entry(machines):
        """An operation's times."""
        if routed:
            hosts = rng.sample(range(len(machines)), 1 + sometimes("parallel"))
            return {f"M{k + 1}": rng.randint(1, top) for k in hosts}
        if sometimes("skips", 0.3):
            return 0
        if not sometimes("unrelated"):
            return rng.randint(1, top)
        times = [rng.choice([None, 1, 1, 2, top]) for _ in machines]
        return times if any(times) else 1

    def power(times):
        if isinstance(times, dict) and rng.random() < 0.5:
            return {name: rng.randint(0, 6) for name in times}
        if isinstance(times, list) and rng.random() < 0.5:
            return [time and rng.randint(0, 6) for time in times]
        return rng.randint(0, 6)

    least = 2 if mix & {"buffer", "blocking", "no-wait", "transport"} else 1
    stages = [stage() for _ in range(1 if routed else rng.choice([least, 2, 2, 3]))]
    for later in stages[1:]:
        if sometimes("buffer", 0.9):
            later["buffer"] = rng.choice([0, 1, 1, 1])
    jobs = []
    for j in range(n):
        times = [entry(s["machines"]) for s in stages * (rng.randint(1, 3) if routed else 1)]
        if not any(times):
            times[rng.randrange(len(times))] = 1
        job = {"name": f"J{j + 1}", "operations" if routed else "times": times}
        job |= {"weight": rng.choice([1, 1, 2, 5, 0.5]), "earliness_weight": rng.choice([0, 1, 2])}
        job["due"] = rng.randint(1, 7)
        if rng.random() < 0.3:
            job["due_from"] = rng.randint(0, job["due"])
        if sometimes("release"):
            job["release"] = rng.randint(0, 4)
        if sometimes("deadline"):
            job["deadline"] = job.get("release", 0) + rng.randint(2, 5 + 2 * len(times))
        if "families" in mix:
            job["family"] = f"F{rng.randrange(size)}"
        if draws_power and sometimes("powers"):
            job["powers"] = list(map(power, times))
        jobs.append(job)
    order = rng.sample(jobs, n)
    for k, job in enumerate(order[:-1]):
        later = rng.choice(order[k + 1 :])
        if sometimes("parts"):
            later.setdefault("parts", []).append(job["name"])
            job.pop("due"), job.pop("due_from", None)
            cut = rng.randrange(len(stages))  # mostly, a product skips the stages of its parts
            if not routed and any(job["times"][:cut]) and any(later["times"][cut:]):
                job["times"][cut:], later["times"][:cut] = [0] * (len(stages) - cut), [0] * cut
                job.pop("powers", None), later.pop("powers", None)
        elif sometimes("after", 0.4):
            later.setdefault("after", []).append(job["name"])

    data = {"problem": "job-shop" if routed else "flow-shop", "objectives": objectives}
    data |= stages[0] if routed else {"stages": stages}
    changes = [0, *sorted(rng.sample(range(1, 8), rng.choice([0, 1, 2, 2, 3])))]
    optional = {
        "factories": factories > 1 and factories,
        "speeds": "speeds" in mix and speeds(),
        "speed_per": "speed_per" in mix and "job",
        "idle": "idle" in mix and rng.choice(["factory", "last", "between"]),
        "tariff": "energy_cost" in objectives and [[t, rng.choice([0, 1, 2, 5])] for t in changes],
        "buffers": next(iter(mix & {"blocking", "no-wait"}), None),
        "anticipatory": bool(mix & {"anticipatory", "blocking", "no-wait", "buffer"}),
        "permutation": "permutation" in mix,
        "families": "families" in mix and [f"F{f}" for f in range(size)],
    }
    return data | {key: value for key, value in optional.items() if value} | {"jobs": jobs}


def wider_front(data):
    """The true front, as tuples of floats in lexicographic order. It is empty with no schedule."""
    return _front(json.dumps(data))


@cache
def _front(text):
    search, front = Search(json.loads(text)), []
    found = [plan.values(plan.starts()) for plan in search.plans()]
    points = np.concatenate([np.zeros((0, len(search.data["objectives"]))), *found])
    points = points[np.lexsort(points.T[::-1])]
    while len(points):
        front.append(tuple(points[0].tolist()))
        points = points[(points < points[0]).any(axis=1)]
    return front


def same_points(found, front):
    """Whether two lists of points agree, but for the rounding of thirds."""
    return len(found) == len(front) and np.allclose(found, front, rtol=0, atol=1e-6)


Machine = namedtuple("Machine", "stage number listed factory")
"""`number` counts a stage's machines factory by factory. A shared one has the factory None."""
Mode = namedtuple("Mode", "machine speed length power")


class Search:
    """An operation is a (job, place) pair, and times are in steps."""

    def __init__(self, data):
        self.data, self.jobs = data, data["jobs"]
        self.stages = data.get("stages", [data])
        self.routed = data["problem"] == "job-shop"
        self.machines = []
        for s, stage in enumerate(self.stages):
            copies = [
                (k, factory)
                for factory in ([None] if stage.get("shared") else range(data.get("factories", 1)))
                for k, keys in enumerate(self.listed(s))
                if "factory" not in keys or keys["factory"] - 1 == factory
            ]
            self.machines += [Machine(s, number, *copy) for number, copy in enumerate(copies)]
        every = [x["speed"] for machine in self.machines for x in self.speeds(machine)]
        self.unit = math.lcm(*(Fraction(str(speed)).numerator for speed in every))
        self.row = {job.get("name", f"J{j + 1}"): j for j, job in enumerate(self.jobs)}
        self.route = [
            [(j, s) for s, entry in enumerate(job.get("operations") or job["times"]) if entry]
            for j, job in enumerate(self.jobs)
        ]
        self.operations = [o for route in self.route for o in route]
        self.product = {
            self.row[name]: j for j, job in enumerate(self.jobs) for name in job.get("parts", ())
        }

    def listed(self, s):
        machines = self.stages[s].get("machines", 1)
        return machines if isinstance(machines, list) else [{}] * machines

    def keys(self, machine):
        return self.listed(machine.stage)[machine.listed]

    def speeds(self, machine):
        return self.keys(machine).get("speeds") or self.data.get("speeds") or [{"speed": 1}]

    def modes(self, j, s):
        job = self.jobs[j]
        for machine in self.machines:
            if not (self.routed or machine.stage == s):
                continue
            if time := self._on(machine, (job.get("operations") or job["times"])[s]):
                power = self.keys(machine).get("power", 0)
                if "powers" in job:
                    power = self._on(machine, job["powers"][s])
                for x in self.speeds(machine):
                    length = int(time * self.unit / Fraction(str(x["speed"])))
                    yield Mode(machine, x["speed"], length, power * x.get("power_factor", 1))

    def _on(self, machine, entry):
        if isinstance(entry, dict):
            return entry.get(self.keys(machine).get("name", f"M{machine.listed + 1}"))
        return entry[machine.listed] if isinstance(entry, list) else entry

    def assignments(self):
        """A mode for each operation."""
        for choice in product(*(self.modes(*o) for o in self.operations)):
            modes = dict(zip(self.operations, choice, strict=True))
            sites = [{modes[o].machine.factory for o in route} - {None} for route in self.route]
            speeds = [{modes[o].speed for o in route} for route in self.route]
            for _ in self.jobs:  # a product with a factory gets those of its parts, and theirs
                for part, whole in self.product.items():
                    sites[whole] |= sites[part] if sites[whole] else set()
            one_speed = self.data.get("speed_per") != "job" or max(map(len, speeds)) == 1
            if one_speed and max(map(len, sites)) <= 1:
                yield modes

    def orders(self, modes):
        """Each machine's operations in order."""
        loads = defaultdict(list)
        for o, mode in modes.items():
            loads[mode.machine].append(o)
        every = product(*map(permutations, loads.values()))
        if self.data.get("permutation"):
            every = dict.fromkeys(
                tuple(tuple(sorted(load, key=lambda o: rank[o[0]])) for load in loads.values())
                for rank in permutations(range(len(self.jobs)))
            )
        for lines in every:
            pairs = (pair for line in lines for pair in combinations(line, 2))
            if not any(a[0] == b[0] and a > b for a, b in pairs):  # against the job's own route
                yield dict(zip(loads, lines, strict=True))

    def plans(self):
        for modes in self.assignments():
            for lines in self.orders(modes):
                yield Plan(self, modes, lines)

    def effort(self, most):
        """About how long the search takes, in schedules. It is infinite for bad input."""
        if math.prod(len(list(self.modes(*o))) for o in self.operations) > most // 30:
            return math.inf
        total = 0
        for plan in self.plans():
            total += 400 + min(map(plan.timings, (plan.lines.values(), self.route))) // 10
            if total > most:
                break
        return total or math.inf


class Plan:
    """A mode for each operation and an order on each machine. Its methods take many schedules at
    once: `start` has an array of times for each operation."""

    def __init__(self, search, modes, lines):
        self.search, self.data, self.modes, self.lines = search, search.data, modes, lines
        self.length = {o: mode.length for o, mode in modes.items()}
        self.previous = {b: a for line in lines.values() for a, b in pairwise([None, *line])}
        self.setup = {o: self._setup(o, "setups") * search.unit for o in modes}
        self.moves = [
            (a, b, self._transport(a, b)) for route in search.route for a, b in pairwise(route)
        ]
        self.awaited = list(self.moves)
        for job, (first, *_) in zip(search.jobs, search.route, strict=True):
            for key in ("parts", "after"):
                for last in (search.route[search.row[name]][-1] for name in job.get(key, ())):
                    lag = self._transport(last, first) if key == "parts" else 0
                    self.awaited.append((last, first, lag))

        # Two steps more than waiting for the last date of any kind, and then doing all in turn.
        machines = [search.keys(mode.machine) for mode in modes.values()]
        dates = [job.get("release", 0) for job in search.jobs]
        if any(name.startswith("earliness") for name in self.data["objectives"]):
            dates += [job.get("due", job.get("due_from", 0)) for job in search.jobs]
        dates += [begin for begin, _ in self.data.get("tariff", ())]
        dates += [end for keys in machines for _, end in keys.get("down", ())]
        waits = max(dates) + sum(keys.get("restart_time", 0) for keys in machines)
        work = [*self.length.values(), *self.setup.values(), *(lag for *_, lag in self.awaited)]
        self.horizon = waits * search.unit + sum(work) + 2

    def _setup(self, o, kind):
        search, machine, names = self.search, self.modes[o].machine, self.data.get("families")

        def index(j):
            return names.index(search.jobs[j]["family"]) if names else j

        key = kind if self.previous[o] else f"initial_{kind}"
        table = search.keys(machine).get(key, search.stages[machine.stage].get(key))
        if table is None or not self.previous[o]:
            return table[index(o[0])] if table else 0
        before, after = index(self.previous[o][0]), index(o[0])
        return 0 if before == after else table[before][after]

    def _transport(self, a, b):
        here, there = self.modes[a].machine, self.modes[b].machine
        value = self.search.stages[there.stage].get("transport", 0)
        if isinstance(value, list):
            value = value[here.listed][there.listed] if self.search.routed else value[a[0]]
        return value * self.search.unit

    def timings(self, chains):
        """How many schedules there would be, if only these chains of operations had to hold."""
        slacks = (self.horizon - sum(map(self.length.get, chain)) for chain in chains)
        pairs = zip(slacks, map(len, chains), strict=True)
        return math.prod(math.comb(slack + count, count) for slack, count in pairs)

    def starts(self):
        """Every feasible schedule that ends by the horizon."""
        start, count = {}, 1
        lags = [(a, b, lag) for a, b, lag in self.awaited]
        lags += [(a, b, self.setup[b]) for b, a in self.previous.items() if a]
        for o, length in self.length.items():
            times = np.arange(self.horizon - length + 1, dtype=np.int16)
            start = {other: column.repeat(len(times)) for other, column in start.items()}
            start[o] = np.tile(times, count)
            fits = np.ones(len(start[o]), dtype=bool)
            for a, b, lag in lags:  # `allows` asks this again, but the lists stay short
                if o in (a, b) and a in start and b in start:
                    fits &= start[b] >= start[a] + self.length[a] + lag
            start, count = {other: column[fits] for other, column in start.items()}, fits.sum()
        fits = self.allows(start)
        return {o: column[fits].astype(int) for o, column in start.items()}

    def allows(self, start):
        """For each schedule, whether it keeps every rule."""
        search, unit, buffers = self.search, self.search.unit, self.data.get("buffers")
        end = {o: start[o] + self.length[o] for o in start}
        begin = {o: start[o] - self.setup[o] for o in start}
        ready = start if self.data.get("anticipatory") else begin
        holds = [begin[o] >= 0 for o in start]
        holds += [begin[b] >= end[a] for b, a in self.previous.items() if a]
        holds += [ready[b] >= end[a] + lag for a, b, lag in self.awaited]
        for job, route in zip(search.jobs, search.route, strict=True):
            holds.append(ready[route[0]] >= job.get("release", 0) * unit)
            holds.append(end[route[-1]] <= job.get("deadline", math.inf) * unit)
        for o, mode in self.modes.items():
            for low, high in search.keys(mode.machine).get("down", ()):
                holds.append((end[o] <= low * unit) | (begin[o] >= high * unit))

        following, stays = {a: b for b, a in self.previous.items()}, defaultdict(list)
        for a, b, lag in self.moves:
            if buffers == "no-wait":
                holds.append(start[b] == end[a] + lag)
            if a in following:  # otherwise the job can stay where it is
                machine = self.modes[b].machine
                stays[machine.stage, machine.factory].append((begin[following[a]] + lag, start[b]))
        for (s, _), spans in stays.items():
            places = 0 if buffers == "blocking" else search.stages[s].get("buffer", math.inf)
            for moment, _ in spans:
                there = sum((enters <= moment) & (moment < leaves) for enters, leaves in spans)
                holds.append(there <= places)
        return np.logical_and.reduce(holds)

    def values(self, start):
        """[schedule, objective] in the user's units."""
        done = [start[route[-1]] + self.length[route[-1]] for route in self.search.route]
        values = (self._value(name, start, done) for name in self.data["objectives"])
        return np.column_stack([np.broadcast_to(value, done[0].shape) for value in values])

    def _value(self, name, start, done):
        search, unit = self.search, self.search.unit
        loads = [sum(self.length[o] for o in line) for line in self.lines.values()]
        if name == "makespan":
            return np.max(done, axis=0) / unit
        if name in ("workload", "max_workload"):
            return (sum(loads) if name == "workload" else max(loads)) / unit
        if name in ("setup_time", "setup_cost"):
            kind = "setups" if name == "setup_time" else "setup_costs"
            return float(sum(self._setup(o, kind) for o in start))
        if name in ("energy", "energy_cost"):
            tariff = self.data["tariff"] if name == "energy_cost" else [[0, 1]]
            return self._energy(start, np.max(done, axis=0), tariff) / unit
        terms = [0 * done[0]]
        for j, (job, end) in enumerate(zip(search.jobs, done, strict=True)):
            weight, due_from = job.get("weight", 1), job.get("due_from", job.get("due", 0))
            late = np.maximum(0, end - job.get("due", math.inf) * unit)
            early = job.get("earliness_weight", 1) * np.maximum(0, due_from * unit - end)
            by_name = {
                "flow_time": weight * (end - job.get("release", 0) * unit),
                "tardiness": weight * late,
                "earliness_tardiness": weight * late + early,
                "earliness": early,
                "max_tardiness": late,
                "tardy_jobs": weight * unit * (late > 0),
            }
            terms += [] if j in search.product else [by_name[name]]
        return (np.max if name == "max_tardiness" else np.sum)(terms, axis=0) / unit

    def _energy(self, start, makespan, tariff):
        search, unit, rule = self.search, self.search.unit, self.data.get("idle", "makespan")
        price = np.zeros(makespan.max(initial=0) + 1)
        for begin, value in tariff:
            price[begin * unit :] = value
        paid = np.append(0, price.cumsum())  # for a power of 1, up to each time
        end, total = {o: start[o] + self.length[o] for o in start}, 0
        for machine in search.machines:
            keys, line, free = search.keys(machine), self.lines.get(machine, ()), 0
            idle = keys.get("idle_power", 0)
            for o in line:
                begin = start[o] - self.setup[o]
                gap = idle * (paid[begin] - paid[free])
                if not self.previous[o] and rule == "between":
                    gap = 0
                elif self.previous[o] and "restart_energy" in keys:
                    restart = np.minimum(gap, keys["restart_energy"] * unit * price[begin])
                    gap = np.where(begin - free >= keys.get("restart_time", 0) * unit, restart, gap)
                total += gap + keys.get("setup_power", idle) * (paid[start[o]] - paid[begin])
                total += self.modes[o].power * (paid[end[o]] - paid[start[o]])
                free = end[o]
            off = free if rule in ("last", "between") else makespan
            if rule == "factory" and machine.factory is not None:
                there = [end[o] for o in end if self.modes[o].machine.factory == machine.factory]
                off = np.max([0 * makespan, *there], axis=0)
            total += idle * (paid[off] - paid[free])
        return total
