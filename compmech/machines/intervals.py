"""Bootstrap intervals for a fitted machine's measures, and what they cannot say."""

import dataclasses
import math
import warnings
from typing import Any

import numpy as np

from compmech.errors import InputError
from compmech.machines import measures
from compmech.machines.machine import Machine
from compmech.machines.search import Scorer

_SHARED_MEASURES = ("topological_complexity", "statistical_complexity", "entropy_rate")
_FEWER_BELIEFS = 500
_PASSES, _LEAST_BUDGET = 30, 1_000_000  # the search's budget for a replicate: passes over it, and steps besides
_FEW = 5  # an edge that was taken fewer times is barely seen
_UNSEEN = 3  # the rule of three: the 95% upper bound on the expected count of something never seen
_DETECTABLE = 5  # two states this many standard errors apart are told apart nine times in ten
_COARSE = 0.1  # warn if states this far apart could be missed
_UNSTEADY = 0.1  # warn if this share of the replicates has another number of states
_ROUNDING = 1e-9


class Intervals(dict[str, tuple[float, float]]):
    """(low, high) by measure, with a `caveat` that says what they assume."""

    caveat = ""

    def __repr__(self) -> str:
        return f"{super().__repr__()}\n# {self.caveat}"


def measure_names(machine: Machine) -> tuple[str, ...]:
    return _SHARED_MEASURES if machine.input_alphabet else (*_SHARED_MEASURES, "excess_entropy", "crypticity")


def bootstrap(
    machine: Machine,
    inputs: Any = None,
    *,
    replicates: int = 200,
    confidence: float = 0.95,
    seed: Any = 0,
) -> Intervals:
    """Give intervals for a fitted machine's measures, by the parametric bootstrap.

    Each replicate is sampled from the machine, as long as its data, and refitted, with states merged or split if that
    scores higher. An interval is the estimate ± the distance within which `confidence` of the replicates fall, cut to
    the values that are possible. It is widened if an edge was seen fewer than five times.

    No data can rule out a state that is rare or much like another. So the interval of `topological_complexity` has no
    upper end, and those of `statistical_complexity` and `crypticity` assume that no state was missed.

    Args:
        machine: A fitted machine.
        inputs: For a transducer, those that it was fitted to.
        replicates: How many series to sample.
        confidence: The level of the intervals.
        seed: Anything that `numpy.random.default_rng` takes.

    Returns:
        A dictionary of (low, high) by measure. Its `caveat` says how alike a missed state would be, and is also given
        as a warning when the states are in doubt.

    Raises:
        InputError: The machine was constructed and not fitted, or an option is out of range.

    Examples:
        >>> from compmech import fit, standard
        >>> intervals = bootstrap(fit(standard.golden_mean().sample(8000, seed=0)), replicates=50)
        >>> intervals["entropy_rate"][0] < 2 / 3 < intervals["entropy_rate"][1], intervals["topological_complexity"]
        (True, (1.0, inf))
    """
    if machine.history_length is None:
        raise InputError("This machine was constructed, so its measures are exact. Bootstrap a fitted one.")
    if replicates < 2 or not 0 < confidence < 1:
        raise InputError("The bootstrap needs at least 2 replicates, and a confidence between 0 and 1.")
    random, n_steps = np.random.default_rng(seed), round(machine._counts.sum())
    replicas = [
        _refitted(machine, machine.sample(None if machine.input_alphabet else n_steps, inputs, seed=random), inputs)
        for _ in range(replicates)
    ]
    measured = [_rough_measures(replica) for replica in replicas]
    intervals = Intervals()
    for name in measure_names(machine):
        estimate, values = getattr(machine, name), np.array([each[name] for each in measured])
        if name == "topological_complexity":
            intervals[name] = (min(estimate, float(np.quantile(values, 1 - confidence, method="lower"))), math.inf)
            continue
        reach = float(np.quantile(abs(values - estimate), confidence, method="higher")) + _ROUNDING
        if machine._counts.min() < _FEW:  # replicates cannot show how often an edge that was barely seen is taken
            reach = max(reach, _entropy_of_unseen_edge(n_steps))
        most = math.log2(len(machine.alphabet)) if name == "entropy_rate" else math.inf
        intervals[name] = (max(0.0, estimate - reach), min(most, estimate + reach))

    gap = min(1.0, _DETECTABLE * math.sqrt(machine.n_states / n_steps))
    changed = np.mean([replica.n_states != machine.n_states for replica in replicas])
    intervals.caveat = (
        f"The intervals cannot allow for states that the data does not show: one that is rare, or whose probabilities "
        f"are within about {gap:.2g} of another's, would be missed, and would change the complexities and crypticity."
    )
    if changed > _UNSTEADY:
        intervals.caveat = (
            f"The number of states is in doubt: {changed:.0%} of the replicates did not have {machine.n_states}, so "
            f"the intervals may not cover the truth. {intervals.caveat}"
        )
    if changed > _UNSTEADY or gap > _COARSE:
        warnings.warn(intervals.caveat, stacklevel=2)
    return intervals


def _refitted(machine: Machine, outputs: Any, inputs: Any) -> Machine:
    scorer = Scorer(machine._series(outputs, inputs)[1], machine._coding)
    start = scorer.of_machine(machine._counts, machine._successors)
    best = scorer.climb(start, _LEAST_BUDGET + _PASSES * scorer.n_steps)
    return dataclasses.replace(machine, _counts=best.counts, _successors=best.successors)


def _rough_measures(replica: Machine) -> dict[str, float]:
    """Excess entropy from fewer beliefs than usual, which is much quicker, and can only widen its interval."""
    values = {name: getattr(replica, name) for name in _SHARED_MEASURES}
    if replica.input_alphabet is None:
        excess = measures.excess_entropy(*replica._as_process("Intervals"), _FEWER_BELIEFS)
        values |= {"excess_entropy": excess, "crypticity": max(0.0, replica.statistical_complexity - excess)}
    return values


def _entropy_of_unseen_edge(n_steps: int) -> float:
    chance = min(0.5, _UNSEEN / n_steps)
    return float(measures.entropy(np.array([chance, 1 - chance])))
