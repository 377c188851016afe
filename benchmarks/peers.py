"""Times emic and sofic, in their own environment, on the series given as JSON on standard input."""

import json
import sys

from emic.inference import CSSR, CSSRConfig
from sofic import EpsilonMachine, EpsilonTransducer

from benchmarks.measure import seconds

active, mentioned = json.load(sys.stdin)
fits = {
    "emic": lambda: CSSR(CSSRConfig(max_history=6, significance=0.001)).infer(active),
    "sofic": lambda: EpsilonMachine.from_sequence(active, method="cssr", Lmax=6, alpha=0.001),
    "sofic transducer": lambda: EpsilonTransducer.from_paired_sequences(mentioned, active, Lmax=3, alpha=0.001),
}
print(json.dumps({name: seconds(fit) for name, fit in fits.items()}))
