"""A result in a few sentences, which claim no more than its record does."""

from os import PathLike as OsPath

from milp_sched.errors import InputError, listed
from milp_sched.fronts.distance import in_words
from milp_sched.fronts.front import AnyFront, Front
from milp_sched.io.digests import EDITED
from milp_sched.io.files import PathLike
from milp_sched.io.results import load
from milp_sched.io.summary import counted, summary
from milp_sched.shop.objectives import MAXIMISE, Objective, plain


def cite(result: AnyFront | PathLike) -> str:
    """A statement to quote: the instance's fingerprint, the status, the engines and the versions.

    `result` is a Front, a saved result or the name of a bundled one. The versions are those that
    made the result, and not those installed now.
    """
    front = load(result) if isinstance(result, str | OsPath) else result
    if not isinstance(front, Front):
        raise InputError(f"expected a Front or a saved result, not a {type(front).__name__}")
    step = [f"Start times are multiples of {front.time_step}."] if front.time_step else []
    return " ".join(
        [_subject(front), *step, _claim(front), *_second_opinion(front), _software(front)]
    )


def _subject(front: AnyFront) -> str:
    if (instance := front.instance) is None:
        return "The problem is a model of its user's own."
    fingerprint = f"the fingerprint {instance.fingerprint} ({summary(instance)})"
    if front.of_model:
        return f"The problem is a model that may differ from its instance, which has {fingerprint}."
    return f"The instance has {fingerprint}."


def _objectives(front: AnyFront) -> str:
    """`makespan against energy`, or `makespan, workload and energy`"""
    if front.instance is None or front.of_model:
        pairs = zip(front.names, front.senses, strict=True)
        words = [f"{name} (maximised)" if sense == MAXIMISE else name for name, sense in pairs]
    else:
        words = list(map(_in_words, front.instance.shop.objectives))
    return " against ".join(words) if len(words) == 2 else listed(words)


def _in_words(objective: Objective) -> str:
    if objective.name != "cost":
        return objective.label.lower()
    formula = objective.formula.replace("earliness_", "earliness and ")
    return f"cost (weighted {formula.replace('_', ' ')})"


def _claim(front: AnyFront) -> str:
    objectives, points, by = _objectives(front), counted(len(front), "point"), _engines(front)
    if EDITED in front.notes:
        return f"The result has {points} of {objectives}, but {EDITED}."
    if front.status == "infeasible":
        return f"It has no feasible solution, as proven by {by}."
    if front.status == "complete":
        return f"Its complete Pareto front of {objectives} has {points}, proven by {by}."
    if front.status == "supported":
        weights = front.options.get("weights")
        what = "the corners of the front's convex hull"
        if weights:
            what = f"the least sum with the weights {listed(str(plain(w)) for w in weights)}"
        return (
            f"For {objectives}, the weighted-sum method gave {points}, proven Pareto-optimal by "
            f"{by}: {what}. The front may have other points."
        )
    if front.status == "heuristic":
        facts = []
        if (seed := front.options.get("seed")) is not None:
            facts.append(f"seed {seed}")
        if front.evaluations is not None:
            facts.append(counted(front.evaluations, "evaluation"))
        run = ", ".join([*facts, f"{front.seconds:.1f} s"])
        return (
            f"An approximate front of {objectives} has {points}, found by the heuristic "
            f"{front.solver} ({run}). None is proven Pareto-optimal."
        )
    proven = sum(point.proven for point in front)
    claim = f"A partial front of {objectives} has {points}, after {front.seconds:.1f} s"
    if solver := front.options.get("solver", front.solver):
        claim += f" of the solver {solver}"
    claim += f". Of these, {proven or 'none'} {'are' if proven > 1 else 'is'} proven Pareto-optimal"
    claim += f" by {by}." if proven else "."
    if front.points:
        claim += f" The best values are {in_words(front.ends, front.epsilon)}."
    return claim


def _engines(front: AnyFront) -> str:
    if not front.solver:
        return "a solver that the result does not record"
    if (names := front.solver.split("+")) == ["bounds"]:
        return "relaxations that need no solver"
    noun = _kind(front) if len(names) == 1 else f"{_kind(front)}s"
    model = front.options.get("model")
    return f"the {noun} {listed(names)}" + (f" (model {model})" if model else "")


def _kind(front: AnyFront) -> str:
    return "solver" if front.of_model else "engine"


def _second_opinion(front: AnyFront) -> list[str]:
    if front.verified_by:
        return [f"A second {_kind(front)}, {front.verified_by}, proved the same points."]
    if front.status == "infeasible" or any(point.proven for point in front):
        return [f"No second {_kind(front)} has confirmed the proof."]
    return []


def _software(front: AnyFront) -> str:
    versions = {name.replace("python", "Python"): v for name, v in front.versions.items()}
    if not versions:
        return "The result records no versions."
    if (release := versions.get("milp-sched", "")).startswith("0.1.0"):
        versions["milp-sched"] = release.replace("0.1.0", "0.1.0 (either release before 0.3.0)")
    ordered = sorted(versions, key=lambda name: name != "milp-sched")
    return f"It was computed with {listed([f'{name} {versions[name]}' for name in ordered])}."
