"""What the names in the formulations mean. `build_model` makes each entry its component's `doc`.

A line has a name, the letters of its subscripts, and a meaning. A name that begins with a dot is
one of the block `stage[c]`. Plain Python data that a rule reads, such as `data.due`, is listed too.
"""

import re

from milp_sched.models.data import Model

_SHARED = """
JOBS                    The jobs.
STAGES                  The stages. A symbol of stage c has c above it.
FINAL                   The jobs that are no part of another.
DATED                   The jobs that have a due date.
EARLY                   The jobs that pay for earliness.
PARTS                   The parts.
OPERATIONS              The operations (j, s): job j at stage s or, in a job shop, its s-th.
START                   The dummy job that opens every machine.
horizon                 An upper bound on the makespan.
step_of[o]              One step of time, or of objective o, in the instance's units.
n                       The number of jobs.
assembly                The number of the assembly stage.
p[j, s]                 The processing time, in the quickest mode.
due[j]                  The due date.
due_from[j]             The time before which j is early.
release[j]              The release date.
weight[j]               The weight in the flow time.
alpha[j]                The earliness weight.
beta[j]                 The tardiness weight.
product[j]              The product of part j.
C[j, s]                 When the operation's processing ends.
Cmax                    The makespan.
E[j]                    The earliness.
T[j]                    The tardiness.
Tmax                    The greatest tardiness.
U[j]                    1 lets j be late.
Wmax                    The greatest workload.
rank[j]                 The place of j in the one order of all stages.
finish[j]               When j leaves its last stage.
arrival[j, s]           When j comes from its previous operation, or 0 if it has none.
STRANGERS               Two parts i and j of different products, and a stage s that both visit.
"""

_TAFSP = """
POSITIONS               The places in the one order of all machines.
MACHINES                The machines that make components.
assembly                The number of the assembly machine.
t[j, k]                 The time of j's component on machine k.
p[j, k]                 The time of j on machine k.
P[j]                    The assembly time.
earliest[j, i]          The earliest that j can end in position i.
after[j, i]             The least assembly time that then follows it.
x[j, i]                 1 if job j takes position i.
C[i, k]                 When position i leaves machine k.
C[i]                    When position i is assembled.
E[j, i]                 The earliness of j, if it takes position i.
T[j, i]                 Its tardiness.
time[i, k]              The time of position i on machine k.
"""

_CHAINS = """
PRODUCTS                The products.
VISITS                  Each part, job or group j, with each stage s that it visits.
GROUPS                  Each group g, with each stage s that it visits.
MEMBERS                 Each job j, with its group g and each stage s that it visits.
ARCS                    The (i, j, s) in which j may directly follow i at stage s.
NODES                   Each visit or START i, with each machine k of its stage s.
LINKS                   The (i, j, k, s) in which j may directly follow i on machine k of stage s.
ORDERED                 The pairs that need an order, both ways round.
UNORDERED               The pairs that need an order, each once.
machines[s]             The machines of stage s.
at[s]                   The jobs that visit stage s.
groups[s]               The groups that visit stage s.
jobs[g, s]              The jobs of group g that visit stage s.
others[j, s]            Whatever can stand next to j at stage s, with START.
A[h]                    The assembly time.
setup[s, i, j]          The setup at stage s when j directly follows i.
x[i, j, k, s]           1 if j directly follows i on machine k of stage s.
follows[i, j, s]        1 if it does so on any machine.
y[g, h]                 1 if product g is assembled before h.
before[g, h]            The same, for a pair in either order.
w[i, j, s]              1 if job i comes before job j of its group.
ahead[i, j, s]          The same, for a pair in either order.
F[h]                    When the parts of product h are done.
B[g, s]                 When group g begins at stage s.
F[g, s]                 When it ends.
left_stage_before[j, s] When part j left its previous stage, or 0 if it has none.
"""

_UNCERTAIN = """
SEGMENTED               The jobs whose time is cut into segments.
SEGMENTS                Each job j, with the time t at which each of its segments opens.
GATES                   The segments in which the cost is concave.
opening[j]              The times at which j's segments open.
filled[j, t]            The segments that must be full before that one is reached.
first[j]                The earliest that j can end.
first_end[j]            The earliest that j can end.
length[j, t]            The length of the segment.
slope[j, t]             Its cost for each step.
least                   The cost that the segments count from.
used[j, t]              How much of the segment lies before j's end.
reached[j, t]           1 if j ends at t or later.
CONVEX                  Each job j, with each time t in the convex half of its cost.
BENT                    The segments whose chord lies below the cost.
BENDING                 The jobs that have such a segment.
STEPS                   Each such job j, with each step b of a segment.
bent[j]                 The times at which those segments open.
steps[j]                The steps of j's longest such segment.
span[j, t]              The length of the segment.
UNIT                    The unit of the costs in rows.
cost[j, t]              What j costs if it ends at t.
excess_at[j, t, b]      How far the cost lies above the chord, b steps into the segment.
most_excess[j, t]       The most by which it does.
early_cost[j]           The cost of j within the convex half.
reached_step[j, b]      1 if j ends at least b steps into its segment.
excess[j]               Its cost above the chord.
"""

_STAGE = """
.VISITS                 The jobs, groups or operations that stage c serves.
.MACHINES               Its machines.
.PAIRS                  The pairs of visits that may share a machine.
.UNORDERED              The pairs of visits, each once.
.RIVALS[j]              The visits that may share j's machine.
.PREDECESSORS[j]        Those, and START.
.SUCCESSORS[i]          The visits that may directly follow i.
.FOLLOWED               START, and the visits that may have a successor.
.ARCS                   The pairs in which j may directly follow i.
.OPEN_TO_EITHER         Each pair (i, j), with each machine k that may run either.
.OPEN_TO_BOTH           Each pair, with each machine that may run both.
.work[j]                The least processing time.
.head[j]                The earliest that j can begin.
.tail[j]                The least time from its end to the makespan.
.least_tail             The least of the tails.
.machines               The number of machines that can be of use.
.most_successors[i]     1, or for START the number of machines.
.setup_time[i, j]       The setup when j directly follows i, at its least on any machine.
.setup_time_on[i, j, k] That setup on machine k.
.least_setup[j]         The least setup before j.
.gap[i, j]              The least time between i and a later j, whatever lies between them.
.held[j]                The least time for which j holds a machine.
.held_on[j, k]          The same, on machine k.
.opening[j]             No machine that may run j begins any work before this.
.closing[j]             The least time from such a machine's last visit to the makespan.
.unusable[k]            The two together, for machine k.
.first_wait[j]          How long a machine idles if j is its first.
.on[j, k]               1 if j uses machine k.
.y[i, j]                1 if i is before j on the only machine.
.before[i, j]           1 if i is somewhere before j on the same machine.
.next[i, j]             1 if j directly follows i.
.next_on[i, j, k]       1 if it does so on machine k.
.own_setup[j]           The setup of j on its own machine.
.setup[j]               The setup before j.
.setup_on[j, k]         That setup if j is on machine k, and else 0.
.begin[j]               When j's processing begins.
.end[j]                 When it frees the machine.
.M[i, j]                The least big-M that frees j from i.
"""

_GENERAL = """
MACHINES                The machines (c, k): number k of stage c, counted factory by factory.
WORKED                  The jobs that have an operation.
EARLIER                 All operations but each job's last.
LATER                   All but each job's first.
CHOICES                 Each operation (j, s), with each machine k that may run it.
MODES                   Each such choice, with each speed v.
HOSTS[j, s]             The machines that may run the operation.
MODES_OF[j, s]          Its machines and speeds.
SPEEDS_OF[j, s, k]      Its speeds on machine k.
WORK_OF[c, k]           The operations that the machine may run.
MODES_ON[c, k]          Those operations, with their speeds.
first[j]                The first operation of j.
last[j]                 The last operation of j.
following[j, s]         The operation of j that follows s.
previous[j, s]          The operation of j that precedes s.
stage_of[j, s]          The stage of the operation. A job shop has just one.
c[j, s]                 The stage of the operation.
visit[j, s]             The operation's name in its stage.
job[c, j]               The job to which visit j belongs.
number[c, j]            Which of that job's operations it is.
duration[j, s, k, v]    The processing time on machine k at speed v.
length[j, s]            The processing time.
start[j, s]             When the processing begins.
setup[j, s]             The setup before it.
ready[j, s]             When the job is needed.
leaves[j, s]            When it frees the machine.
trip[j, s]              How long it then travels.
on[j, s, k]             1 if the operation runs on machine k.
mode[j, s, k, v]        1 if it runs there at speed v.
completion[j]           When j is complete.
machine_workload[c, k]  The machine's processing time.
RELEASED                The jobs that have a release date.
release_date[j]         The release date.
URGENT                  The jobs that have a deadline.
deadline[j]             The deadline.
PRECEDENCES             The pairs in which j comes after i.
TRIPS                   The operations after which a job travels.
transport_time[j, s]    How long that takes.
WAYS                    Each trip (j, s), with the machines k and q at its ends.
WAYS_OF[j, s]           Those machines.
DEPARTURES              Each trip, with the operation (h, r) after it and a machine k before it.
LANDINGS                Each trip, with that operation and a machine q after it.
distance[j, s, k, q]    The time from machine k to machine q.
goes[j, s, k, q]        1 if the trip leads from k to q.
BARRED                  Each visit j of stage c, with each machine k that cannot do it.
SPEEDS                  The speeds, from the slowest.
HOSTS_AT[j, s, v]       The machines that may run the operation at speed v.
at_speed[j, s, k, v]    1 if the operation runs on machine k at speed v.
job_speed[j, v]         1 if j runs at speed v.
FACTORIES               The factories.
SITES                   Each operation, with each factory f that it may use. A shared stage is 0.
OWN_SITES               Those outside the shared stages.
HOSTS_IN[j, s, f]       The operation's machines in factory f.
PLACED                  The jobs that need a factory.
TIES                    The pairs in which part j is made in the factory of h.
factory[c, k]           The machine's factory, or 0 if it is shared.
in_factory[j, f]        1 if j is made in factory f.
made_in[j, s, f]        1 if the operation runs in factory f.
BUFFERED                The operations that have a finite buffer before them.
HELD                    The operations just before those.
USERS                   Two jobs i and j that use the buffer of stage s. They may be the same.
TWO_USERS               Those in which they differ.
USERS_BESIDE[j, s]      The jobs that use the operation's buffer.
USERS_BY_SITE           Two users, with each factory f.
places[j, s]            The size of the operation's buffer.
enters[j, s]            When j enters the buffer.
gone[i, j, s]           1 only if i starts sooner than j.
waits[i, j, s]          1 if i is in the buffer just before j starts.
WINDOWS                 Each operation and machine k, with each down time w of that machine.
down_from[j, s, k, w]   When the down time begins.
down_to[j, s, k, w]     When it ends.
past[j, s, k, w]        1 if the operation runs on k after it.
ahead[j, s, k, w]       1 if it runs on k before it.
MEETINGS                Two jobs i and j, and a stage s that both visit.
ALIKE                   Two jobs, and two stages s and r at which their orders must agree.
UNLIKE                  Two jobs, with a stage s of a factory and a shared stage r.
before[i, j, s]         1 if i is before j on a machine of stage s.
TRIPLES                 The sets of three products.
SUPPLIES                Each product h, with each stage s that makes parts for it.
OTHERS[h, s]            The other products with parts there.
part_work[h, s]         The work of h's parts at stage s.
margin[h, s]            The time before h's assembly that stage s cannot use for parts.
machine_count[s]        The number of machines.
COSTLY                  The stages that have setup costs.
setup_cost[c, i, j, k]  The cost when j directly follows i on machine k of stage c.
"""

_ENERGY = """
IDLING                  The machines that have an idle power.
IDLING_WORK             Each operation (j, s), with each such machine (c, k) that may run it.
UNSHARED                The machines that belong to one factory.
SETUPS                  Each operation that has a setup, with each machine k that may run it.
SET_UP                  The machines that have setups.
SWITCHABLE              The machines that may be switched off between operations.
GAPS                    Each operation, with each such machine k that may run it.
AFTER_GAP               Those operations.
GAPS_BEFORE[j, s]       Those machines.
RIVALS                  Two operations (i, r) and (j, s) that may share a machine.
RIVALS_OF[j, s]         The operations that may share this one's machine.
power[j, s, k, v]       The power drawn in that mode.
idle_power[c, k]        The power drawn when idle.
setup_power[c, k]       The power drawn in a setup.
restart_energy[c, k]    The energy of a restart.
restart_time[c, k]      The least time for which the machine is off.
factory_end[f]          When factory f is switched off.
last_end[c, k]          When the machine's last operation has ended.
first_begin[c, k]       When its first setup begins.
restart[j, s, k]        1 if machine k is off in the gap before the operation.
asleep[j, s, k]         For how long.
falls_asleep[j, s]      When that time begins.
earlier[i, r, j, s]     1 if (i, r) is before (j, s) on their machine.
setup_on[j, s, k]       The operation's setup if it is on machine k, and else 0.
switched_on[c, k]       When the machine is switched on.
switched_off[c, k]      When it is switched off.
setup_time_of[c, k]     How long it draws its setup power.
sleep_time[c, k]        How long it is off in gaps.
restart_count[c, k]     How often it is restarted.
idle_time[c, k]         How long it draws its idle power.
machine_energy[c, k]    All that it draws.
PERIODS                 The periods of the tariff.
BOUNDARIES              Those, and 0.
MOMENTS                 Each operation or machine (j, s), with each of its events e.
DRAWING                 The machines that may draw power.
AFTER_SETUP             The operations that have a setup.
period_length[t]        The length of period t.
price[t]                Its price.
time_of[j, s, e]        The time of the event.
passed[j, s, e, t]      1 if period t is over by that moment.
elapsed[j, s, e, t]     How much of period t lies before it.
working[j, s, k, v, t]  How long the operation runs in that mode in period t.
setting_up[j, s, k, t]  How long its setup takes machine k in period t.
asleep_in[j, s, k, t]   How long k is off before it, in period t.
restart_in[j, s, k, t]  1 if k is restarted for it in period t.
time_on_in[c, k, t]     How much of period t lies between the machine's switching on and off.
setup_time_in[c, k, t]  Its setup time in period t.
sleep_time_in[c, k, t]  Its time off in gaps.
restart_count_in[c, k, t]  Its restarts.
idle_time_in[c, k, t]   Its idle time.
energy_in[c, k, t]      All that it draws in period t.
machine_energy_cost[c, k]  The price of all that the machine draws.
"""

_COUNTED = """
GROUPS                  The groups of equal jobs.
KINDS                   The kinds of equal machines.
TIMES                   The time steps.
STARTS                  The ways to run a job: a group, a kind, a speed and a beginning.
STARTS_OF[g]            Those of group g.
BEGINNING[k, t]         Those that begin at time t on kind k.
ENDING[k, t]            Those that end then.
jobs[g]                 The number of jobs in group g.
machines[k]             The number of machines of kind k.
cost[a]                 What start a costs, beyond idling for that time.
x[a]                    How many jobs use start a.
idle[k, t]              How many machines of kind k idle from t to t + 1.
"""

_ENTRY = re.compile(r"^([.\w]+)(\[.*?\])? +(.+)$", re.MULTILINE)


def explain(m: Model, problem: str) -> None:
    """The meanings go by name and number of subscripts, such as `due/1`."""
    if problem == "tafsp":
        text = _SHARED + _TAFSP
    elif problem == "tariff":
        text = _COUNTED
    elif m.component("MODES") is None:
        text = _SHARED + _CHAINS + _UNCERTAIN + _STAGE
    else:
        text = _SHARED + _STAGE + _GENERAL + _ENERGY
    m._milp_sched_meanings = meanings = {
        f"{name}/{len(letters.split())}": f"{letters} {meaning}".strip()
        for name, letters, meaning in _ENTRY.findall(text)
    }
    for part in m.component_objects():
        dot = "" if part.parent_block() is m else "."
        if part.ctype.__name__ not in ("Constraint", "Objective"):
            part.doc = meanings.get(f"{dot}{part.local_name}/{part.dim()}", part.doc)
