"""`compmech infer`: one machine from symbol files."""

import argparse
import itertools
import json
import math
import re
import sys
import textwrap
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from compmech.commands import options
from compmech.errors import InputError
from compmech.logs.decoding import charsets, decompression
from compmech.machines.diagram import draw, render
from compmech.machines.families import Architectures, architectures
from compmech.machines.fitting import fit
from compmech.machines.intervals import Intervals, bootstrap, measure_names
from compmech.machines.machine import Machine
from compmech.machines.symbols import refuse_times

_LONGEST_WORD, _LONGEST_SYMBOL = 8, 100
_PICTURES = (".svg", ".png", ".pdf")
_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")
_REAL = re.compile(r"[-+]?(\d*\.\d+|\d+(\.\d*)?[eE][-+]?\d+)")  # unambiguous, so matching takes linear time
_WINNERS = {
    "cssr": "CSSR, at history length {}",
    "search": "the search for hidden states, which beat CSSR at length {}",
}


def read_symbols(path: Path) -> list[np.ndarray]:
    """A sequence a line. A file with nothing but one symbol on each line is one sequence, as a column is."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if decompression.compression_of(content):
        raise InputError(f"{path} is compressed. Decompress it first.")
    text = "".join(charsets.text_chunks(iter([content]), charsets.encoding_of(content[: 2**16], "auto")))
    lines = [line.strip().rstrip(",;") for line in text.split("\n") if line.strip()]
    if not lines:
        raise InputError(f"{path} is empty. It needs at least one line of symbols.")
    refuse_times(lines, f"file {path}")
    if any(map(_SEPARATOR.search, lines)) or all(map(_REAL.fullmatch, lines[1:] or lines)):
        split = [_SEPARATOR.split(line) for line in lines]
        tokens, lengths = list(itertools.chain.from_iterable(split)), list(map(len, split))
        place = {token: i for i, token in enumerate(dict.fromkeys(tokens))}
        symbols = np.array([_symbol_of(token, path) for token in place])[list(map(place.__getitem__, tokens))]
    else:
        lengths = list(map(len, lines))
        is_wordy = 1 < max(lengths) <= _LONGEST_WORD and len(lines) >= max(10, 2 * len(set(lines)))
        if is_wordy and (set("".join(lines)) - set("01") or min(lengths) == 1):
            raise InputError(
                f"Cannot tell whether lines of {path} such as {max(lines, key=len)!r} are symbols, a heading or whole "
                "sequences. Remove any heading, and put each sequence on one line with spaces between its symbols."
            )
        symbols = np.frombuffer("".join(lines).encode("utf-32-le"), "<U1")
    return [symbols] if max(lengths) == 1 else np.split(symbols, np.cumsum(lengths[:-1], dtype=int))


def _symbol_of(token: str, path: Path) -> str:
    if not token:
        raise InputError(
            f"{path} has two separators with no symbol between them. Fill the gap, or break the line there."
        )
    if len(token) > _LONGEST_SYMBOL:
        raise InputError(
            f"{path} separates some symbols with spaces or commas, but also has {len(token):,} characters in a row. "
            "Separate all symbols or none, and remove any heading."
        )
    if token.lower() in ("na", "nan") or (len(token) > 1 and token.strip("[]") != token):
        raise InputError(f"{path} holds {token!r}, which is no symbol. Remove brackets, and break the line at gaps.")
    if not _REAL.fullmatch(token):
        return token
    if not float(token).is_integer():
        raise InputError(
            f"{path} holds real values such as {token}, but machines need discrete symbols. Discretize them first."
        )
    return str(int(float(token)))  # as numpy.savetxt writes whole numbers


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "file",
        type=Path,
        metavar="FILE",
        help="one sequence a line; symbols are characters, or separated by spaces or commas",
    )
    parser.add_argument("--input", type=Path, metavar="FILE", help="the input series, to fit a transducer")
    parser.add_argument("--past-only", action="store_true", help="the transducer does not see the current input")
    parser.add_argument("--memoryless", action="store_true", help="the transducer's state follows the inputs alone")
    parser.add_argument(
        "--method",
        choices=("auto", "cssr"),
        help="auto weighs CSSR against a search for hidden states (the default, unless the history length is fixed)",
    )
    parser.add_argument(
        "--max-history", type=options.at_least(1), metavar="L", help="CSSR's history length (default: chosen by BIC)"
    )
    parser.add_argument("--select", choices=("bic", "cv"), help="choose the length, up to --max-history")
    parser.add_argument("--test", choices=("g", "chi2", "ks"), default="g")
    parser.add_argument(
        "--alpha", type=float, default=0.001, help="the threshold of CSSR's tests; less splits less (default: 0.001)"
    )
    parser.add_argument(
        "--alphabet", type=Path, metavar="FILE", help="a file of the output symbols; others are refused"
    )
    parser.add_argument(
        "--bootstrap", type=options.at_least(2), metavar="N", help="95%% intervals for the measures, from N replicates"
    )
    parser.add_argument(
        "--architectures", action="store_true", help="the probability of each renewal family, for two symbols"
    )
    parser.add_argument("--json", action="store_true", help="print JSON, which Machine.from_json reads")
    parser.add_argument("--dot", type=Path, metavar="FILE", help="write the diagram for Graphviz")
    parser.add_argument("--tikz", type=Path, metavar="FILE", help="write the diagram for LaTeX")
    parser.add_argument("--picture", type=Path, metavar="FILE", help="write the diagram as .svg, .png or .pdf")
    parser.add_argument(
        "--states", type=Path, metavar="FILE", help="write the state before each symbol (? until it is known)"
    )


def execute(arguments: argparse.Namespace) -> None:
    if arguments.input is None and (arguments.past_only or arguments.memoryless):
        raise InputError("--past-only and --memoryless describe a transducer. Give its input with --input.")
    if arguments.picture and arguments.picture.suffix.lower() not in _PICTURES:
        raise InputError(f"--picture must end in one of {', '.join(_PICTURES)}.")
    outputs = read_symbols(arguments.file)
    inputs = arguments.input and read_symbols(arguments.input)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        machine = fit(
            outputs,
            inputs,
            method=arguments.method,
            max_history=arguments.max_history,
            select=arguments.select,
            memoryful=not arguments.memoryless,
            current_input=not arguments.past_only,
            alphabet=arguments.alphabet and np.concatenate(read_symbols(arguments.alphabet)).tolist(),
            test=arguments.test,
            alpha=arguments.alpha,
        )
        intervals = bootstrap(machine, inputs, replicates=arguments.bootstrap) if arguments.bootstrap else Intervals()
        families = architectures(outputs, inputs) if arguments.architectures else None
        answer = (_as_json if arguments.json else _as_text)(machine, intervals, families)
    for message in dict.fromkeys(str(warning.message) for warning in caught):
        print(f"Warning: {message}", file=sys.stderr)

    if arguments.dot:
        _write(arguments.dot, machine.to_dot().encode())
    if arguments.tikz:
        _write(arguments.tikz, machine.to_tikz().encode())
    if arguments.picture:
        _write(arguments.picture, render(draw(machine.edges), arguments.picture.suffix[1:].lower()))
    if arguments.states:
        series = (
            " ".join("?" if state < 0 else str(state) for state in states.tolist())
            for states in machine.states(outputs, inputs)
        )
        _write(arguments.states, "".join(f"{line}\n" for line in series).encode())
    print(answer)


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None


def _as_json(machine: Machine, intervals: Intervals, families: Architectures | None) -> str:
    def finite(value: Any) -> Any:
        return None if value == math.inf else value  # JSON has no infinity

    names = ("n_states", "method", "architecture", "renewal_order", "markov_order", "shape", *measure_names(machine))
    facts = {name: finite(getattr(machine, name)) for name in names}
    if intervals:
        facts["intervals"] = {name: list(map(finite, ends)) for name, ends in intervals.items()}
        facts["caveat"] = intervals.caveat
    if families:
        facts["architectures"] = families.probabilities
    return json.dumps(facts | json.loads(machine.to_json()), indent=1)


def _as_text(machine: Machine, intervals: Intervals, families: Architectures | None) -> str:
    winner = _WINNERS[str(machine.method)].format(machine.history_length)
    lines = [f"{repr(machine).strip('<>')}; found by {winner}", ""]
    lines.append(f"{'Markov order':<24}{'infinite' if machine.markov_order == math.inf else machine.markov_order}")
    for name in measure_names(machine):
        interval = "  (95%: {:.4f} to {:.4f})".format(*intervals[name]) if intervals else ""
        unit = "bits per symbol" if name == "entropy_rate" else "bits"
        lines.append(f"{name.replace('_', ' '):<24}{getattr(machine, name):.4f} {unit}{interval}")
    if intervals:
        lines += ["", *textwrap.wrap(intervals.caveat, 100)]
    if families:
        lines += ["", *(f"{name.replace('_', ' '):<24}{share:.1%}" for name, share in families.probabilities.items())]
    given = "{:>7}" if machine.input_alphabet else ""
    lines += [
        "",
        f"{'state':>5}{'share':>8}{given.format('input')}{'output':>8}{'probability':>13}{'next':>6}{'count':>11}",
    ]
    shares = machine.stationary_distribution
    for edge in machine.edges:
        lines.append(
            f"{edge.state:>5}{shares[edge.state]:>8.3f}{given.format(edge.input)}{edge.output:>8}"
            f"{edge.probability:>13.4f}{edge.next_state:>6}{edge.count:>11,.0f}"
        )
    return "\n".join(lines)
