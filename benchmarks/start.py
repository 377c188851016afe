"""What an empty cache costs: the first `compmech.fit` against a later one, and compiling all the kernels."""

import functools
import shutil
import sys
import tempfile

from benchmarks.measure import compare, duration, in_turns, timed

FIT = """
import compmech
machine = compmech.fit(compmech.standard.even().sample({length}, seed=0))
print(machine.entropy_rate, machine.statistical_complexity, machine.excess_entropy)
"""


def with_cache(cache, *arguments):
    """The seconds that a new Python process takes, from start to exit."""
    return timed(sys.executable, *arguments, NUMBA_CACHE_DIR=cache).seconds


def with_empty_cache(cache, *arguments):
    shutil.rmtree(cache, ignore_errors=True)
    return with_cache(cache, *arguments)


def main():
    with tempfile.TemporaryDirectory() as scratch:
        cache = f"{scratch}/cache"
        for length in (10**4, 10**6):
            fit = (cache, "-c", FIT.format(length=length))
            first, later = in_turns(functools.partial(with_empty_cache, *fit), functools.partial(with_cache, *fit))
            compare(f"A fit to {length:,} symbols, the first process / a later one", first, later, at_most=4)
        (everything,) = in_turns(lambda: with_empty_cache(cache, "-m", "compmech.engine.warmup"))
        print(f"Compiling all the kernels of a run, in parallel processes: {duration(everything)}", flush=True)
