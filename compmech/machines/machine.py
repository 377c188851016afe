"""The `Machine` value: a fitted or constructed ε-machine or ε-transducer."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from compmech.errors import InputError
from compmech.machines import architecture, diagram, export, measures
from compmech.machines.coding import Coding, Memory, Series, coding_for, series_of
from compmech.machines.determinization import fill_missing_edges
from compmech.machines.edges import Edge
from compmech.machines.filtering import draw_outputs, forecast_table, run_filter
from compmech.machines.graphs import components
from compmech.machines.symbols import Encoded, Symbol, encode, pair_events, sort_alphabet

JSON_FORMAT = 1


class Scores(NamedTuple):
    etv: float
    log_loss: float  # bits per step
    brier: float


@dataclass(frozen=True, eq=False, repr=False)
class Machine:
    """An ε-machine or ε-transducer. Get one from `fit`, `load_machine` or `standard`.

    It cannot be changed. Its state and the next symbol fix its next state, and each state can reach every other.
    Methods that take data accept one sequence or many, and return one result or a list to match. They raise
    `InputError` for a symbol that is not in the alphabet, and if a transducer gets no inputs.

    Attributes:
        alphabet: The symbols of the outputs.
        input_alphabet: Those of the inputs; None for an ε-machine.
        memoryful: Whether the state follows past outputs.
        current_input: Whether the output depends on the input of the same step.
        history_length: That of CSSR, whichever method won. None for a constructed machine, whose probabilities are
            exact.
        test: The test by which CSSR split states.
        alpha: That test's threshold.
        method: "cssr", "search" if that won, or "family" if it comes from `architectures`.

    Examples:
        >>> from compmech import standard
        >>> machine = standard.golden_mean()
        >>> machine.n_states, machine.architecture, round(machine.entropy_rate, 3)
        (2, 'two_state', 0.667)
        >>> machine.forecast("010")[:, 1].round(3).tolist(), machine.states("010").tolist()
        ([0.667, 1.0, 0.5], [-1, 1, 0])
        >>> Machine.from_json(machine.to_json()) == machine
        True
    """

    _counts: np.ndarray  # [state, event]
    _successors: np.ndarray  # [state, history symbol]
    alphabet: tuple[Symbol, ...]
    input_alphabet: tuple[Symbol, ...] | None = None
    memoryful: bool = True
    current_input: bool = False
    history_length: int | None = None
    test: str | None = None
    alpha: float | None = None
    method: str | None = None

    def __post_init__(self) -> None:
        """Number the states canonically, so that machines of one shape have corresponding states."""
        if self.history_length is not None and self.method is None:
            object.__setattr__(self, "method", "cssr")
        counts, successors = self._counts.copy(), self._successors.astype(np.int32)
        orders = architecture.canonical_orders(architecture.graph_of(successors))
        order = orders[0] if len(orders) == 1 else min(orders, key=lambda order: (counts[order] > 0).tolist())
        if order != sorted(order):
            place = np.full(len(order) + 1, -1, np.int32)
            place[order] = np.arange(len(order))
            counts, successors = counts[order], place[successors[order]]
        for name, array in (("_counts", counts), ("_successors", successors)):
            array.flags.writeable = False
            object.__setattr__(self, name, array)

    @cached_property
    def _coding(self) -> Coding:
        return machine_coding(self.alphabet, self.input_alphabet, self.memoryful, self.current_input)

    @cached_property
    def _graph(self) -> architecture.Graph:
        return architecture.graph_of(self._successors)

    @cached_property
    def _joint(self) -> np.ndarray:
        """P(input, output | state) as [state, input, output]."""
        return (self._counts / self._counts.sum(axis=1, keepdims=True)).reshape(self.n_states, -1, len(self.alphabet))

    @cached_property
    def _emits(self) -> np.ndarray:
        """P(history symbol | state) as [state, symbol]."""
        return self._joint.reshape(self.n_states, -1) if self.memoryful else self._joint.sum(axis=2)

    @cached_property
    def _stationary(self) -> np.ndarray:
        return measures.stationary_distribution(self._emits, self._successors)

    @property
    def n_states(self) -> int:
        """The number of states."""
        return len(self._counts)

    @property
    def stationary_distribution(self) -> np.ndarray:
        """The long-run share of time in each state; for a transducer, under inputs like those it was fitted to."""
        return self._stationary.copy()

    @cached_property
    def edges(self) -> tuple[Edge, ...]:
        """Each move that was seen, with its `state`, `input`, `output`, `next_state`, `count` and `probability`."""
        coding, inputs = self._coding, self.input_alphabet or (None,)
        chances, successors = forecast_table(self._counts.copy(), coding, 0.0).tolist(), self._successors.tolist()
        meanings = list(zip(itertools.product(inputs, self.alphabet), *map(np.ndarray.tolist, coding[:3]), strict=True))
        return tuple(
            Edge(state, input_symbol, output_symbol, successors[state][symbol], count, chances[state][given][output])
            for state, counts in enumerate(self._counts.tolist())
            for count, ((input_symbol, output_symbol), symbol, given, output) in zip(counts, meanings, strict=True)
            if count
        )

    @cached_property
    def shape(self) -> str:
        """A name that two machines share exactly when they have the same labelled graph."""
        graph = [(e.state, e.input is not None and str(e.input), str(e.output), e.next_state) for e in self.edges]
        return f"{self.n_states}-{_digest(tuple(graph))}"

    @cached_property
    def renewal_order(self) -> int | None:
        """0 for one state; else the least k up to 6 such that k + 1 symbols ending in a change fix the state."""
        return architecture.renewal_order(self._graph)

    @cached_property
    def markov_order(self) -> float:
        """How many past symbols always fix the state: a whole number, or `math.inf` if no number does."""
        return architecture.markov_order(self._successors)

    @property
    def architecture(self) -> str:
        """Its [class](paper.md#the-classes), such as "renewal" or "other"."""
        binary_pairs = self.memoryful and len(self.input_alphabet or ()) == len(self.alphabet) == 2
        return architecture.classify(self._graph, binary_pairs)

    @property
    def topological_complexity(self) -> float:
        """log2 of the number of states, in bits."""
        return math.log2(self.n_states)

    @property
    def statistical_complexity(self) -> float:
        """The entropy of the stationary distribution, in bits."""
        return float(measures.entropy(self._stationary))

    @property
    def entropy_rate(self) -> float:
        """The output's entropy given the state (and the current input, if seen), in bits per step."""
        joint = self._joint if self.current_input else self._joint.sum(axis=1, keepdims=True)
        return measures.entropy_rate(self._stationary, joint)

    @cached_property
    def excess_entropy(self) -> float:
        """The information that the past holds about the future, in bits. For ε-machines only."""
        return measures.excess_entropy(*self._as_process("Excess entropy and crypticity"))

    def block_entropies(self, max_length: int) -> np.ndarray:
        """Measure the entropy of words. For ε-machines only.

        Args:
            max_length: The longest word.

        Returns:
            Bits, for each length from 0. They are exact while an observer could hold at most 8,000 distinct beliefs
            about the state (fewer above 50 states), and otherwise good to about 0.001 bits. So is `excess_entropy`.

        Examples:
            >>> from compmech import standard
            >>> standard.periodic("0011").block_entropies(3).tolist()
            [0.0, 1.0, 2.0, 2.0]
        """
        if not isinstance(max_length, int | np.integer) or max_length < 0:
            raise InputError(f"The longest block must be a whole number, 0 or more, not {max_length!r}.")
        return measures.block_entropies(*self._as_process("Block entropies"), max_length)

    def _as_process(self, wanted: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        if self.input_alphabet is not None:
            raise InputError(f"{wanted} are defined for ε-machines, and this is a transducer.")
        return self._stationary, self._emits, self._successors

    @property
    def crypticity(self) -> float:
        """Statistical complexity less excess entropy, in bits. For ε-machines only."""
        return max(0.0, self.statistical_complexity - self.excess_entropy)

    def forecast(self, outputs: Any, inputs: Any = None) -> Any:
        """Forecast each step from those before it. A fitted machine's forecasts lean slightly to the overall rate.

        Args:
            outputs: One sequence or many.
            inputs: Those of a transducer.

        Returns:
            The chance of each output, as [step, position in `alphabet`].
        """
        encoded, forecasts, _ = self._filter_data(outputs, inputs)
        return _split_like(forecasts, encoded)

    def states(self, outputs: Any, inputs: Any = None) -> Any:
        """Follow the state along the data.

        Args:
            outputs: One sequence or many.
            inputs: Those of a transducer.

        Returns:
            The state before each step, or -1 while the steps so far leave it uncertain.
        """
        encoded, _, states = self._filter_data(outputs, inputs)
        return _split_like(states, encoded)

    def score(self, outputs: Any, inputs: Any = None) -> Scores:
        """Measure the error of the forecasts.

        Args:
            outputs: One sequence or many.
            inputs: Those of a transducer.

        Returns:
            The mean `etv`, `log_loss` in bits, and `brier` (half the squared distance, so (x - p)² for two symbols).
        """
        encoded, forecasts, _ = self._filter_data(outputs, inputs)
        chance = forecasts[np.arange(len(forecasts)), encoded.codes]
        with np.errstate(divide="ignore"):
            log_loss = float(-np.log2(chance).mean())
        brier = ((forecasts**2).sum(axis=1) - 2 * chance + 1).mean() / 2
        return Scores(float(1 - chance.mean()), log_loss, float(brier))

    def sample(self, length: int | None = None, inputs: Any = None, *, seed: Any = None) -> Any:
        """Draw outputs. A forbidden word never comes out.

        Args:
            length: How many, for an ε-machine.
            inputs: For a transducer, which draws one output for each.
            seed: Anything that `numpy.random.default_rng` takes.

        Returns:
            An array of symbols.

        Examples:
            >>> from compmech import standard
            >>> "00" in "".join(map(str, standard.golden_mean().sample(500, seed=1)))
            False
        """
        driving = self._encode_inputs(inputs)
        if driving is None:
            if not isinstance(length, int | np.integer) or length < 1:
                raise InputError("Give the length to sample, as a positive whole number.")
            driving = Encoded(np.zeros(length, np.int64), np.array([0, length]), (), False)
        elif length is not None:
            raise InputError("A transducer's sample is as long as its inputs. Leave the length out.")
        random = np.random.default_rng(seed)
        counts, successors = self._counts.copy(), self._successors.copy()
        fill_missing_edges(counts, successors, self._coding.symbol_of)
        table = forecast_table(counts, self._coding, 0.0)
        starts = random.choice(self.n_states, len(driving.bounds) - 1, p=self._stationary)
        drawn = [
            draw_outputs(table, successors, self._coding, codes, int(start), random.random(len(codes)))
            for start, codes in zip(starts, np.split(driving.codes, driving.bounds[1:-1]), strict=True)
        ]
        return _split_like(np.array(self.alphabet)[np.concatenate(drawn)], driving)

    def _encode_inputs(self, inputs: Any) -> Encoded | None:
        if (inputs is None) != (self.input_alphabet is None):
            needs = "is a transducer: pass its inputs too" if inputs is None else "takes no inputs: leave them out"
            raise InputError(f"This machine {needs}.")
        return None if inputs is None else encode(inputs, self.input_alphabet, "input")

    def _series(self, outputs: Any, inputs: Any) -> tuple[Encoded, Series]:
        encoded = encode(outputs, self.alphabet)
        return encoded, series_of(pair_events(encoded, self._encode_inputs(inputs)), encoded.bounds)

    def _filter_data(self, outputs: Any, inputs: Any) -> tuple[Encoded, np.ndarray, np.ndarray]:
        encoded, series = self._series(outputs, inputs)
        return encoded, *forecasts_and_states(self, series)

    def to_json(self) -> str:
        """The whole machine, at full precision."""
        return self._json({"method": self.method} if self.method not in (None, "cssr") else {})

    def _json(self, more: dict[str, Any]) -> str:
        fields = {name: getattr(self, name) for name in _DESCRIPTION} | more
        return json.dumps({"format": JSON_FORMAT, **fields, "edges": [edge._asdict() for edge in self.edges]})

    @staticmethod
    def from_json(text: str) -> "Machine":
        """Read a machine back.

        Args:
            text: What `to_json` or `compmech infer --json` wrote.

        Returns:
            An equal machine.

        Raises:
            InputError: The text is something else, or is of a newer format.
        """
        try:
            stored = json.loads(text)
            if stored["format"] > JSON_FORMAT:
                raise InputError(f"its format, {stored['format']}, needs a newer compmech")
            edges = [Edge(**edge) for edge in stored["edges"]]
            description = {name: stored[name] for name in _DESCRIPTION}
            return machine_from_edges(edges, **description, method=stored.get("method"))
        except (KeyError, TypeError, ValueError, IndexError) as error:
            raise InputError(f"This is not JSON that Machine.to_json wrote: {error}.") from error

    def to_dot(self) -> str:
        """The state diagram in Graphviz's language."""
        return export.to_dot(self.edges)

    def to_tikz(self) -> str:
        """The state diagram for LaTeX, which needs only the package tikz."""
        return export.to_tikz(self.edges)

    def to_svg(self) -> str:
        """The state diagram as a picture; Graphviz is not needed."""
        return diagram.to_svg(self.edges)

    def _repr_svg_(self) -> str:
        return self.to_svg()

    def __eq__(self, other: object) -> bool:
        """Which method found a machine makes no difference to it."""
        return isinstance(other, Machine) and self._json({}) == other._json({})

    def __hash__(self) -> int:
        return hash(self._json({}))

    def __repr__(self) -> str:
        kind = "ε-machine" if self.input_alphabet is None else "ε-transducer"
        return f"<{kind}: {self.n_states} state{'s' * (self.n_states > 1)}, {self.architecture}>"


_DESCRIPTION = ("alphabet", "input_alphabet", "memoryful", "current_input", "history_length", "test", "alpha")


@lru_cache(maxsize=1024)
def _digest(graph: tuple) -> str:
    return hashlib.sha256(json.dumps(graph).encode()).hexdigest()[:16]


def forecasts_and_states(machine: Machine, series: Series) -> tuple[np.ndarray, np.ndarray]:
    """P(output) as [step, output], and the state before each step or -1, for data that is already encoded."""
    forecasts = np.zeros((len(series.events), len(machine.alphabet)))
    states = np.full(len(series.events), -1, np.int32)
    _run_filter(machine, series, forecasts, states)
    return forecasts, states


def log_loss_of(machine: Machine, series: Series) -> float:
    """In bits per step. It keeps no forecasts, so it takes no memory for each step."""
    return _run_filter(machine, series, np.empty((0, 0)), np.empty(0, np.int32))


def _run_filter(machine: Machine, series: Series, forecasts: np.ndarray, states: np.ndarray) -> float:
    shrinkage = float(machine.history_length is not None)  # a constructed machine's probabilities are exact
    arrays = machine._counts.copy(), machine._successors.copy()  # read-only arrays would be compiled for separately
    return run_filter(*arrays, shrinkage, machine._coding, series, forecasts, states)


def machine_coding(outputs: tuple, inputs: tuple | None, memoryful: bool, current_input: bool) -> Coding:
    memory: Memory = "output" if inputs is None else "both" if memoryful else "input"
    return coding_for(len(inputs or (0,)), len(outputs), memory, current_input)


def machine_from_edges(
    edges: Iterable[Edge],
    alphabet: Iterable[Symbol],
    input_alphabet: Iterable[Symbol] | None,
    memoryful: bool,
    current_input: bool,
    history_length: int | None = None,
    test: str | None = None,
    alpha: float | None = None,
    method: str | None = None,
) -> Machine:
    """Rebuild a machine from its edges' counts, checking that they make one."""
    edges, outputs = list(edges), sort_alphabet(alphabet, "output")
    inputs = None if input_alphabet is None else sort_alphabet(input_alphabet, "input")
    coding = machine_coding(outputs, inputs, memoryful, current_input)
    states = {edge.state for edge in edges}
    if not states or states != set(range(len(states))) or any(edge.next_state not in states for edge in edges):
        raise InputError("States must be numbered from 0 without gaps, and each must have an edge leaving it")
    counts = np.zeros((len(states), len(coding.symbol_of)))
    successors = np.full((len(states), coding.n_symbols), -1, np.int32)
    for edge in edges:
        event = (inputs or (None,)).index(edge.input) * len(outputs) + outputs.index(edge.output)
        if successors[edge.state, coding.symbol_of[event]] not in (-1, edge.next_state) or not edge.count > 0:
            raise InputError(f"State {edge.state} needs one next state for each symbol, and positive counts")
        counts[edge.state, event], successors[edge.state, coding.symbol_of[event]] = edge.count, edge.next_state
    if len(set(components(successors).tolist())) > 1:
        raise InputError("Every state must be reachable from every other")
    return Machine(counts, successors, outputs, inputs, memoryful, current_input, history_length, test, alpha, method)


def _split_like(values: np.ndarray, like: Encoded) -> Any:
    return np.split(values, like.bounds[1:-1]) if like.many else values
