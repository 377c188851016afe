"""Runs emic and sofic, in their own environment, on the series given as JSON on standard input.

With no argument it times CSSR. With `states SECONDS` it gives each method's number of states for each case, and
null where the method fails or runs out of time.
"""

import json
import signal
import sys
import warnings

from emic import inference
from sofic import EpsilonMachine, EpsilonTransducer

from benchmarks.measure import seconds


def emic(name, **settings):
    method = getattr(inference, name)(getattr(inference, f"{name}Config")(**settings))
    return lambda outputs: method.infer(outputs).machine


def sofic(method, **settings):
    return lambda outputs: EpsilonMachine.from_sequence(outputs, method=method, **settings)


def sofic_transducer(length):
    return lambda outputs, inputs: EpsilonTransducer.from_paired_sequences(inputs, outputs, Lmax=length, alpha=0.001)


MACHINE_METHODS = {
    **{f"emic CSSR, history {n}": emic("CSSR", max_history=n, significance=0.001) for n in (3, 5)},
    "emic CSM": emic("CSM", history_length=3),
    "emic Spectral": emic("Spectral", rank_threshold=0.02),
    "emic BSI": emic("BSI", max_history=3, n_samples=50, burnin=20, seed=0),  # its default takes far longer
    "emic NSD": emic("NSD", seed=0),
    **{f"sofic CSSR, history {n}": sofic("cssr", Lmax=n, alpha=0.001) for n in (3, 5)},
    "sofic subtree": sofic("subtree", L=3, delta=0.05),
    "sofic spectral": sofic("spectral", singular_value_threshold=0.02),
}
TRANSDUCER_METHODS = {f"sofic transCSSR, history {n}": sofic_transducer(n) for n in (2, 3)}


def out_of_time(*_):
    raise TimeoutError


def count_states(method, series, limit):
    signal.setitimer(signal.ITIMER_PROF, limit)
    try:
        states = method(*series).states
        return len(list(states() if callable(states) else states))
    except Exception:  # whatever stops a method, it has not found the states
        return None
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)


def states(cases, limit):
    signal.signal(signal.SIGPROF, out_of_time)
    warnings.simplefilter("ignore")
    methods = MACHINE_METHODS if len(cases[0]) == 1 else TRANSDUCER_METHODS
    return {name: [count_states(method, series, limit) for series in cases] for name, method in methods.items()}


def durations(active, mentioned):
    fits = {
        "emic": lambda: emic("CSSR", max_history=6, significance=0.001)(active),
        "sofic": lambda: sofic("cssr", Lmax=6, alpha=0.001)(active),
        "sofic transducer": lambda: sofic_transducer(3)(active, mentioned),
    }
    return {name: seconds(fit) for name, fit in fits.items()}


if __name__ == "__main__":
    data = json.load(sys.stdin)
    print(json.dumps(states(data, float(sys.argv[2])) if sys.argv[1:] else durations(*data)))
