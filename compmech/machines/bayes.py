"""The Bayesian evidence of a machine's structure (Strelioff and Crutchfield, 2014)."""

import itertools
import math
import warnings
from typing import Any

import numpy as np
from scipy.special import gammaln, logsumexp

from compmech.errors import InputError
from compmech.machines.machine import Machine
from compmech.machines.marginal_likelihood import count_path
from compmech.machines.measures import systematic_resample

_MOST_TERMS, _MOST_CELLS = 4096, 2_000_000


def evidence(machine: Machine, outputs: Any, inputs: Any = None, *, prior: float = 1.0) -> float:
    """Measure how well a machine's states and edges explain some data, whatever its own probabilities.

    Args:
        machine: The structure to judge.
        outputs: One sequence or many. Each is equally likely to start in any state.
        inputs: Those of a transducer.
        prior: The count on each edge in the Dirichlet prior under which the probabilities are integrated out.

    Returns:
        ln P(outputs | structure, inputs), or -inf if the edges cannot produce the data. The difference between two
        machines is their log Bayes factor. It is exact, unless the sequences give over about 4,000 distinct tables of
        counts; a warning then says that it is estimated.

    Raises:
        InputError: The data does not match the machine's alphabets, or the prior is not positive.

    Examples:
        >>> from compmech import standard
        >>> data = standard.even().sample(1000, seed=0)
        >>> evidence(standard.even(), data) > evidence(standard.bernoulli(), data)
        True
        >>> evidence(standard.golden_mean(), data)
        -inf
    """
    if not 0 < prior < math.inf:
        raise InputError(f"The prior is a count added to each edge, and must be positive, not {prior}.")
    if not isinstance(machine, Machine):
        raise InputError("Give the machine first, and then the data.")
    series = machine._series(outputs, inputs)[1]
    allowed = _by_given(machine._counts, machine) > 0
    sequences = (series.events[start:end] for start, end in itertools.pairwise(series.bounds))
    paths = [_counts_by_start(machine, sequence, allowed) for sequence in sequences]
    if not all(map(len, paths)):
        return -math.inf
    return _sum_over_starts(paths, prior, allowed) - len(paths) * math.log(machine.n_states)


def _by_given(counts: np.ndarray, machine: Machine) -> np.ndarray:
    """From [state, event] to [state, given, output]."""
    joint = counts.reshape(len(counts), -1, len(machine.alphabet))
    return joint if machine.current_input else joint.sum(axis=1, keepdims=True)


def _counts_by_start(machine: Machine, events: np.ndarray, allowed: np.ndarray) -> np.ndarray:
    """[start, state, given, output], for each start from which the events are possible."""
    coding = machine._coding
    after = np.ascontiguousarray(machine._successors[:, coding.symbol_of])
    forbidden = (after < 0) | ~allowed[:, coding.given_of, coding.output_of]
    after[forbidden], tables = 0, []
    for start in range(machine.n_states):
        counts = np.zeros(after.shape)
        count_path(after, events, start, counts)
        if not counts[forbidden].any():
            tables.append(_by_given(counts, machine))
    return np.array(tables)


def _sum_over_starts(paths: list[np.ndarray], prior: float, allowed: np.ndarray) -> float:
    """Add up the evidence over every choice of the sequences' starting states.

    The sequences share their probabilities, so the sum does not factorize. Choices with equal counts are one term.
    """
    shared = [tables.min(axis=0) for tables in paths]
    terms, log_ways, is_exact = np.sum(shared, axis=0)[None], np.zeros(1), True
    most_terms = int(np.clip(_MOST_CELLS // (len(allowed) * allowed.size), 8, _MOST_TERMS))
    random = np.random.RandomState(0)
    mixer = random.randint(2**62, size=allowed.size, dtype=np.int64)
    total_prior = prior * np.maximum(allowed.sum(axis=2), 1)

    def log_evidences() -> np.ndarray:
        outcomes = gammaln(terms + prior) - gammaln(prior)
        totals = gammaln(terms.sum(axis=3) + total_prior) - gammaln(total_prior)
        return outcomes.sum(axis=(1, 2, 3)) - totals.sum(axis=(1, 2))

    for tables, common in zip(paths, shared, strict=True):
        if len(terms) > most_terms:
            each = log_evidences()
            scale = logsumexp(each + log_ways)
            kept, weights = systematic_resample(np.exp(each + log_ways - scale), 1 / most_terms, random.rand())
            terms, log_ways, is_exact = terms[kept], np.log(weights) + scale - each[kept], False
        terms = (terms[:, None] + (tables - common)).reshape(-1, *allowed.shape)
        keys = terms.reshape(len(terms), -1).astype(np.int64) @ mixer
        order = np.argsort(keys, kind="stable")
        firsts = np.unique(keys[order], return_index=True)[1]
        terms, log_ways = terms[order[firsts]], np.logaddexp.reduceat(log_ways.repeat(len(tables))[order], firsts)
    if not is_exact:
        warnings.warn(
            f"These {len(paths):,} sequences can start in too many ways to add them all, so the evidence is "
            f"estimated from a weighted sample of {most_terms:,} of the ways.",
            stacklevel=3,
        )
    return float(logsumexp(log_evidences() + log_ways))
