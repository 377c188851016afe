"""The search for hidden states: guess transition tables, improve each by hill climbing, and keep the highest score.

Effort is counted in steps followed, never in seconds, so the same data always gives the same machine.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from compmech.machines.baum_welch import hidden_markov_table
from compmech.machines.coding import Coding, Series
from compmech.machines.determinization import fill_missing_edges
from compmech.machines.graphs import components
from compmech.machines.marginal_likelihood import MERGE, PRIOR, Steps, apply_move, evidence_and_counts, score_moves
from compmech.machines.state_merging import Futures, after_same_word, futures_of, grow

_MOST_STATES = 48
_MOST_EVENTS, _MOST_EVENTS_TO_GUESS = 1024, 64
_STAGES = (1_000, 8_000, 64_000, 512_000)  # a move is tried on this many steps, in turn, before it is tried on all
_HOPELESS = 10.0  # a move is given up if it is this many nats behind at any stage
_GUESSED_FROM, _ROUGHLY_CLIMBED_ON = 200_000, 12_000  # steps; only the best guess is then improved on all
_BUDGET, _CLIMB_BUDGET, _PASSES_OF_LONG_DATA = 52_000_000, 20_000_000, 100
_CALL_WORK = 5_000  # what a call from Python costs, in steps
_GROWN_AT_ONCE, _FEWEST_ANCHORS = 6, 30
_PERMUTATION_SIZES = [3] * 140 + [4] * 100 + [5] * 100
_MOST_PERMUTATION_SYMBOLS = 3  # with more, there are too many such tables to hit one
_AGREEING = 5  # the search ends when this many guesses have led to its best machine
_STATE_COST = 1.0  # nats for each state
_TIE = 1e-6


class Candidate(NamedTuple):
    score: float  # the log evidence, less the cost of the structure
    log_evidence: float
    table: np.ndarray  # [state, symbol], with no move missing
    counts: np.ndarray  # [state, event]
    successors: np.ndarray  # the table with -1 for each move that was never made


def _score(candidate: Candidate) -> float:
    return candidate.score


def _structure_cost(successors: np.ndarray) -> float:
    """The nats needed to write down where each edge leads, whatever the names of the states.

    Each symbol has its own distribution of targets, under Jeffreys' prior. So a machine costs less if each symbol
    leads to few states, as in a Markov chain.
    """
    n_states = len(successors)
    state, symbol = np.nonzero(successors >= 0)
    entering = np.unique(symbol * n_states + successors[state, symbol], return_counts=True)[1]
    choices = gammaln(np.bincount(symbol) + PRIOR * n_states) - gammaln(PRIOR * n_states)
    favourites = gammaln(entering + PRIOR) - gammaln(PRIOR)
    return float(choices.sum() - favourites.sum()) - math.lgamma(n_states) + _STATE_COST * n_states


class Scorer:
    """Scores and improves tables on the first `n_steps` of a series, and counts the work."""

    def __init__(self, series: Series, coding: Coding, n_steps: int | None = None) -> None:
        self.steps = Steps(series.events, series.bounds, *coding[:3], coding.n_givens, coding.n_outputs)
        self.n_steps = n_steps or len(series.events)
        self.stages = [n for n in _STAGES if 3 * n <= self.n_steps] + [self.n_steps]
        self.work = 0

    def evidence(self, table: np.ndarray, n_steps: int) -> tuple[float, np.ndarray]:
        log_evidence, counts, work = evidence_and_counts(table, self.steps, n_steps)
        self.work += work + _CALL_WORK
        return log_evidence, counts

    def _completed(self, counts: np.ndarray, successors: np.ndarray) -> np.ndarray:
        table = successors.copy()
        fill_missing_edges(counts.copy(), table, self.steps.symbol_of)
        return table

    def of_machine(self, counts: np.ndarray, successors: np.ndarray) -> Candidate:
        return self.of_table(self._completed(counts, successors))

    def of_table(self, table: np.ndarray) -> Candidate:
        """Score the table's strongly connected component in which most time is spent."""
        log_evidence, counts = self.evidence(table, self.n_steps)
        self.work += 10 * _CALL_WORK
        state, event = np.nonzero(counts)
        made = state, self.steps.symbol_of[event]
        successors = np.full(table.shape, -1, np.int32)
        successors[made] = table[made]
        component = components(successors)
        kept = component == np.bincount(component, counts.sum(axis=1)).argmax()
        if not kept.all():
            place = np.append(np.where(kept, np.cumsum(kept) - 1, -1), -1).astype(np.int32)
            return self.of_machine(counts[kept], place[successors[kept]])
        score = log_evidence - _structure_cost(successors)
        return Candidate(score, log_evidence, self._completed(counts, successors), counts, successors)

    def climb(self, current: Candidate, budget: int = _CLIMB_BUDGET) -> Candidate:
        """Make moves that raise the score, until there is none or the budget is spent."""
        limit = self.work + budget
        while len(current.table) <= _MOST_STATES and (better := self._improved(current, limit)):
            current = better
        return current

    def _improved(self, current: Candidate, limit: int) -> Candidate | None:
        reached = np.array([self.evidence(current.table, n)[0] for n in self.stages])
        for moves in _moves(current):
            floors = reached - _HOPELESS
            if len(current.table) in moves[:1, 2]:  # a new state costs more to write down, so it must fit better
                floors[-1] = reached[-1]
            first, work = score_moves(current.table, moves, self.steps, self.stages[0], (limit - self.work) // 2)
            self.work += work + 4 * _CALL_WORK
            for i in np.argsort(-first, kind="stable")[: np.count_nonzero(first > floors[0])]:
                if self.work >= limit:
                    return None
                table = apply_move(current.table, *moves[i])
                later_stages = zip(self.stages[1:], floors[1:], strict=True)
                if all(self.evidence(table, n)[0] > floor for n, floor in later_stages):
                    candidate = self.of_table(table)
                    if candidate.score > current.score + _TIE:
                        return candidate
        return None


def _moves(current: Candidate) -> Iterator[np.ndarray]:
    """Rows of (state, symbol, target), by kind: merging two states, redirecting an edge, and splitting a state."""
    n_states, made = len(current.table), current.successors >= 0
    state, target = np.nonzero(~np.eye(n_states, dtype=bool))
    yield np.column_stack([state, np.full(len(state), MERGE), target])
    yield np.column_stack(np.nonzero(made[:, :, None] & (current.table[:, :, None] != np.arange(n_states))))
    if n_states < _MOST_STATES:
        yield np.column_stack([*np.nonzero(made), np.full(np.count_nonzero(made), n_states)])


def _grown_guess(scorer: Scorer, futures: Futures, random: np.random.RandomState) -> Candidate:
    """Grow a table from the word before a random step. With less data and shorter futures, more states merge."""
    n_steps = scorer.stages[-1] if random.rand() < 0.7 else scorer.stages[-2:][0]
    fewest = int(_FEWEST_ANCHORS * (n_steps / (4 * _FEWEST_ANCHORS)) ** random.rand())
    anchors = after_same_word(futures, random.randint(n_steps), n_steps, fewest)
    depth = 1 + int(max(random.rand(2)) * len(futures.n_cells))
    table = grow(futures, anchors, n_steps, depth, _MOST_STATES)
    scorer.work += 8 * n_steps + 8 * table.size * len(table) * int(futures.n_cells[depth - 1])
    return scorer.of_table(table)


def _permutation_guess(scorer: Scorer, n_symbols: int, random: np.random.RandomState) -> Candidate:
    """The best of some small tables in which each symbol permutes the states. Every other table has one edge changed.

    Such a machine forgets little, so a table that is nearly right fits no better than a coin. Hill climbing cannot
    reach it, and it has to be guessed exactly.
    """
    tables = [random.rand(n, n_symbols).argsort(axis=0).astype(np.int32, order="C") for n in _PERMUTATION_SIZES]
    for table in tables[::2]:
        table.flat[random.randint(table.size)] = random.randint(len(table))
    return scorer.of_table(max(tables, key=lambda table: scorer.evidence(table, scorer.stages[0])[0]))


def _run_counting_guess(scorer: Scorer, coding: Coding) -> Candidate:
    """Count the run of the commonest symbol. States deep in a long run look alike to every other guess."""
    table = np.zeros((_MOST_STATES, coding.n_symbols), np.int32)
    commonest = np.bincount(coding.symbol_of[scorer.steps.events[: scorer.n_steps]]).argmax()
    table[:, commonest] = np.minimum(np.arange(_MOST_STATES) + 1, _MOST_STATES - 1)
    return scorer.of_table(table)


def _guesses(scorer: Scorer, coding: Coding) -> Iterator[Candidate]:
    """Each kind finds machines that the others miss, so they take turns."""
    if len(coding.symbol_of) > _MOST_EVENTS_TO_GUESS:
        yield scorer.of_table(np.zeros((1, coding.n_symbols), np.int32))
        return
    # RandomState's stream is the same in every version of NumPy.
    random, futures = np.random.RandomState(0), futures_of(scorer.steps, scorer.n_steps)
    if coding.n_symbols <= _MOST_PERMUTATION_SYMBOLS:
        yield _permutation_guess(scorer, coding.n_symbols, random)
    while True:
        table, work = hidden_markov_table(scorer.steps.events[: scorer.n_steps], coding, random)
        scorer.work += work
        yield scorer.of_table(table)
        grown = [_grown_guess(scorer, futures, random)]
        while len(grown) < _GROWN_AT_ONCE and scorer.work < _BUDGET:
            grown.append(_grown_guess(scorer, futures, random))
        yield max(grown, key=_score)


def search(series: Series, coding: Coding, counts: np.ndarray, successors: np.ndarray) -> Candidate | None:
    """The best machine found, if it scores higher than the one with these `counts` and `successors`."""
    if coding.n_outputs == 1 or len(coding.symbol_of) > _MOST_EVENTS:
        return None
    scorer = Scorer(series, coding, min(len(series.events), _GUESSED_FROM))
    rival, peaks = scorer.of_machine(counts, successors), []
    for guess in _guesses(scorer, coding):
        peaks.append(_roughly_climbed(guess, scorer, Scorer(series, coding, min(scorer.n_steps, _ROUGHLY_CLIMBED_ON))))
        highest = max(map(_score, [rival, *peaks]))
        if scorer.work >= _BUDGET or sum(peak.score > highest - 1 for peak in peaks) >= _AGREEING:
            break
    peaks.append(_run_counting_guess(scorer, coding))
    best = max(scorer.climb(max(peaks, key=_score)), scorer.climb(rival, _CLIMB_BUDGET // 2), key=_score)
    if scorer.n_steps < len(series.events):
        scorer = Scorer(series, coding)
        rival = scorer.of_machine(counts, successors)
        best = scorer.climb(scorer.of_table(best.table), _PASSES_OF_LONG_DATA * scorer.n_steps)
    has_idle_states = len(rival.table) < len(counts)  # the rival's score was not charged for those
    return best if best.score > rival.score + (-_TIE if has_idle_states else _TIE) else None


def _roughly_climbed(guess: Candidate, scorer: Scorer, quick: Scorer) -> Candidate:
    """Climb on a short stretch of the data. Most guesses are poor, and on long data a few would use up the budget."""
    climbed = quick.climb(quick.of_table(guess.table), _CLIMB_BUDGET // 2)
    scorer.work += quick.work
    return max(guess, scorer.of_table(climbed.table), key=_score)
