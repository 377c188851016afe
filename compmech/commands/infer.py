"""`compmech infer`: one machine from symbol files."""

import argparse
import json
import re
import sys
import warnings
from pathlib import Path
from typing import Any

from compmech.commands import options
from compmech.errors import InputError
from compmech.logs import decoding
from compmech.machines.fitting import bootstrap, fit, measure_names
from compmech.machines.machine import Machine

_LONGEST_WORD = 8
_PICTURES = (".svg", ".png", ".pdf")
_SEPARATOR = re.compile(r"\s*[,;]\s*|\s+")
_REAL = re.compile(r"[-+]?(\d*\.\d+|\d+\.?\d*[eE][-+]?\d+)")


def read_symbols(path: Path) -> list[list[str]]:
    """A sequence a line. A file with nothing but one symbol on each line is one sequence, as a column is."""
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from None
    if decoding.compression_of(content):
        raise InputError(f"{path} is compressed. Decompress it first.")
    text = "".join(decoding.text_chunks(iter([content]), decoding.encoding_of(content[: 2**16], "auto")))
    lines = [line.strip().rstrip(",;") for line in text.split("\n") if line.strip()]
    if not lines:
        raise InputError(f"{path} is empty. It needs at least one line of symbols.")
    if any(map(_SEPARATOR.search, lines)) or all(map(_REAL.fullmatch, lines[1:] or lines)):
        sequences = [[_whole(token, path) for token in _SEPARATOR.split(line)] for line in lines]
    else:
        sequences = [list(line) for line in lines]
        is_wordy = 1 < max(map(len, lines)) <= _LONGEST_WORD and len(lines) >= max(10, 2 * len(set(lines)))
        if is_wordy and (set("".join(lines)) - set("01") or min(map(len, lines)) == 1):
            raise InputError(
                f"Cannot tell whether lines of {path} such as {max(lines, key=len)!r} are symbols, a heading or whole "
                "sequences. Remove any heading, and put each sequence on one line with spaces between its symbols."
            )
    if all(len(sequence) == 1 for sequence in sequences):
        return [[sequence[0] for sequence in sequences]]
    return sequences


def _whole(token: str, path: Path) -> str:
    if not token:
        raise InputError(
            f"{path} has two separators with no symbol between them. Fill the gap, or break the line there."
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
        "--max-history", type=options.at_least(1), metavar="L", help="the history length (default: chosen by BIC)"
    )
    parser.add_argument("--select", choices=("bic", "cv"), help="choose the length, up to --max-history")
    parser.add_argument("--test", choices=("g", "chi2", "ks"), default="g")
    parser.add_argument("--alpha", type=float, default=0.001, help="the test's size (default: 0.001)")
    parser.add_argument(
        "--alphabet", type=Path, metavar="FILE", help="a file of the output symbols; others are refused"
    )
    parser.add_argument(
        "--bootstrap", type=options.at_least(2), metavar="N", help="95%% intervals for the measures, from N replicates"
    )
    parser.add_argument("--json", action="store_true", help="print JSON, which Machine.from_json reads")
    parser.add_argument("--dot", type=Path, metavar="FILE", help="write the diagram for Graphviz")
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
            max_history=arguments.max_history,
            select=arguments.select,
            memoryful=not arguments.memoryless,
            current_input=not arguments.past_only,
            alphabet=arguments.alphabet and [symbol for line in read_symbols(arguments.alphabet) for symbol in line],
            test=arguments.test,
            alpha=arguments.alpha,
        )
        intervals = bootstrap(machine, inputs, replicates=arguments.bootstrap) if arguments.bootstrap else {}
    for warning in caught[:1]:
        print(f"Warning: {warning.message}", file=sys.stderr)

    if arguments.dot:
        _write(arguments.dot, machine.to_dot().encode())
    if arguments.picture:
        from compmech.machines.diagram import draw, render

        _write(arguments.picture, render(draw(machine.edges), arguments.picture.suffix[1:].lower()))
    if arguments.states:
        series = (
            " ".join("?" if state < 0 else str(state) for state in states.tolist())
            for states in machine.states(outputs, inputs)
        )
        _write(arguments.states, "".join(f"{line}\n" for line in series).encode())
    print(_as_json(machine, intervals) if arguments.json else _as_text(machine, intervals))


def _write(path: Path, content: bytes) -> None:
    try:
        path.write_bytes(content)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}. Choose another path.") from None


def _as_json(machine: Machine, intervals: dict[str, Any]) -> str:
    names = ("n_states", "architecture", "renewal_order", "shape", *measure_names(machine))
    facts = {name: getattr(machine, name) for name in names} | ({"intervals": intervals} if intervals else {})
    return json.dumps(facts | json.loads(machine.to_json()), indent=1)


def _as_text(machine: Machine, intervals: dict[str, Any]) -> str:
    lines = [f"{repr(machine).strip('<>')}; history length {machine.history_length}", ""]
    for name in measure_names(machine):
        interval = "  (95%: {:.4f} to {:.4f})".format(*intervals[name]) if intervals else ""
        unit = "bits per symbol" if name == "entropy_rate" else "bits"
        lines.append(f"{name.replace('_', ' '):<24}{getattr(machine, name):.4f} {unit}{interval}")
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
