"""The paper's parametric families of two symbols, and the posterior probability of each.

A member counts the current run: up to `zeros` 0s, or up to `ones` 1s, after which its chance of a 1 stays the same.
"""

import itertools
import math
import warnings
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betaln, logsumexp, softmax

from compmech.errors import InputError
from compmech.machines.coding import Series, series_of
from compmech.machines.histories import MAX_HISTORY
from compmech.machines.machine import Machine, machine_coding
from compmech.machines.search import Scorer
from compmech.machines.symbols import Encoded, encode, pair_events

# Equally likely Beta priors, of which one holds for all of a member's states. With the uniform one alone, two small
# rates would be thought too close to differ, and a quiet author's simplest family would be too probable.
_BETAS = np.array([(1, 1), (1, 1), (1, 4), (4, 1), (1, 16), (16, 1), (1, 64), (64, 1)])
_MISFIT_ODDS = 1000
_MISFIT_BUDGET = 3_000_000


class Member(NamedTuple):
    architecture: str
    zeros: int  # the states that count a run of 0s; 0 for `bernoulli`
    ones: int
    probability: float
    log_evidence: float


@dataclass(frozen=True)
class Architectures:
    """The answer of `architectures`.

    Attributes:
        probabilities: By family, from the most probable down.
        members: In the same order, each with its `architecture`, `probability` and `log_evidence`. Its `zeros` and
            `ones` are the longest runs that it counts.
        machine: The most probable member of the most probable family, fitted.
    """

    probabilities: dict[str, float]
    members: tuple[Member, ...] = field(repr=False)
    machine: Machine

    @property
    def best(self) -> str:
        """The most probable family."""
        return next(iter(self.probabilities))

    def __repr__(self) -> str:
        shares = ", ".join(f"{name} {share:.1%}" for name, share in self.probabilities.items())
        return f"<architectures: {shares}>"


def architectures(outputs: Any, inputs: Any = None, *, max_order: int = 8) -> Architectures:
    """Find how probable each of the paper's five families is, for a series of two symbols.

    `bernoulli`, `two_state`, `renewal`, `reverse_renewal` and `alternating_renewal` are equally likely beforehand, and
    so are each one's orders. The probabilities assume that one of them is true. A warning says when a machine of no
    family is over 1,000 times more probable.

    Args:
        outputs: One sequence or many. Each one's first steps are left out, until its first run has ended or reached
            `max_order`, so that all families are judged on the same steps.
        inputs: If given, the runs counted are those of the past inputs, such as the time since a mention.
        max_order: The longest run that a member of a family may count.

    Returns:
        The probabilities, and the best member fitted.

    Raises:
        InputError: The data does not have two symbols, or its sequences are too short.

    Examples:
        >>> from compmech import standard
        >>> answer = architectures(standard.renewal([0.6, 0.3, 0.05]).sample(20_000, seed=0))
        >>> answer.best, answer.probabilities["renewal"] > 0.9, answer.members[0].zeros, answer.machine
        ('renewal', True, 2, <ε-machine: 3 states, renewal>)
    """
    if max_order not in range(2, MAX_HISTORY + 1):
        raise InputError(f"The greatest order must be a whole number from 2 to {MAX_HISTORY}, not {max_order}.")
    encoded = _two_symbols(outputs, "output")
    driving = None if inputs is None else _two_symbols(inputs, "input")
    series = series_of(pair_events(encoded, driving), encoded.bounds)
    runs = _count_by_run(driving or encoded, encoded.codes, max_order)
    orders = [(0, 0), *itertools.product(range(1, max_order + 1), repeat=2)]
    names = [_architecture(*order) for order in orders]
    sizes = Counter(names)
    log_priors = -np.log([len(sizes) * sizes[name] for name in names])
    log_evidences = np.array([_log_evidence(_member_counts(runs, *order)) for order in orders])
    posterior = softmax(log_evidences + log_priors)
    ranked = np.argsort(-posterior, kind="stable")
    members = tuple(
        Member(names[i], orders[i][0], orders[i][1], float(posterior[i]), float(log_evidences[i])) for i in ranked
    )
    totals = {name: sum(member.probability for member in members if member.architecture == name) for name in sizes}
    probabilities = dict(sorted(totals.items(), key=lambda item: -item[1]))
    chosen = next(i for i in ranked if names[i] == next(iter(probabilities)))
    machine = _fitted(
        orders[chosen], log_priors[chosen], series, encoded.alphabet, driving.alphabet if driving else None
    )
    return Architectures(probabilities, members, machine)


def _two_symbols(data: Any, what: str) -> Encoded:
    encoded = encode(data, None, what)
    if len(encoded.alphabet) == 1 and str(encoded.alphabet[0]) in ("0", "1"):
        return encode(data, "01" if isinstance(encoded.alphabet[0], str) else (0, 1), what)
    if len(encoded.alphabet) != 2:
        raise InputError(
            f"The families describe two symbols, and the {what} has {len(encoded.alphabet):,}. For counts, pass "
            "`counts > 0`; for other symbols, use `fit`."
        )
    return encoded


def _architecture(zeros: int, ones: int) -> str:
    if zeros == 0:
        return "bernoulli"
    if ones == 1:
        return "two_state" if zeros == 1 else "renewal"
    return "reverse_renewal" if zeros == 1 else "alternating_renewal"


def _count_by_run(remembered: Encoded, outputs: np.ndarray, max_order: int) -> np.ndarray:
    """[symbol of the run, its length - 1, next output], over the steps at which every member knows its state.

    Leaving out the same first steps of a sequence for all members makes their evidences exact and comparable.
    """
    symbols, step = remembered.codes, np.arange(len(outputs))
    is_first = np.isin(step, remembered.bounds)
    run_start = np.maximum.accumulate(step * (is_first | (symbols != np.roll(symbols, 1))))
    length = np.minimum(step - run_start + 1, max_order)
    counted = ((length == max_order) | ~is_first[run_start]) & ~np.roll(is_first, -1)
    cells = (symbols * max_order + length - 1) * 2 + np.roll(outputs, -1)
    if not counted.any():
        raise InputError("No step follows a run of known length. Give longer sequences, or a lower max_order.")
    return np.bincount(cells[counted], minlength=4 * max_order).reshape(2, max_order, 2)


def _member_counts(runs: np.ndarray, zeros: int, ones: int) -> np.ndarray:
    """[state, output]."""
    if zeros == 0:
        return runs.sum(axis=(0, 1))[None]
    return np.concatenate([np.add.reduceat(runs[0], np.arange(zeros)), np.add.reduceat(runs[1], np.arange(ones))])


def _log_evidence(counts: np.ndarray) -> float:
    by_prior = (betaln(*(counts[:, None] + _BETAS).T).T - betaln(*_BETAS.T)).sum(axis=0)
    return float(logsumexp(by_prior)) - math.log(len(_BETAS))


def _table(zeros: int, ones: int) -> np.ndarray:
    quiet = [(min(i + 1, zeros - 1), zeros) for i in range(zeros)]
    active = [(0, zeros + min(i + 1, ones - 1)) for i in range(ones)]
    return np.array(quiet + active or [(0, 0)], np.int32)


def _fitted(order: tuple[int, int], log_prior: float, series: Series, outputs: tuple, inputs: tuple | None) -> Machine:
    kind = (outputs, inputs, inputs is None, False)
    scorer = Scorer(series, machine_coding(*kind))
    member = scorer.of_table(_table(*order))
    machine = Machine(member.counts, member.successors, *kind, max(*order, 1), method="family")
    rival = scorer.climb(member, _MISFIT_BUDGET + 30 * scorer.n_steps)
    if rival.score > member.log_evidence + log_prior + math.log(_MISFIT_ODDS):
        warnings.warn(
            "A machine outside these families, or beyond max_order, fits the data far better than any in them, so "
            "the probabilities only say which is least wrong. Use `fit` to find it.",
            stacklevel=3,
        )
    return machine
