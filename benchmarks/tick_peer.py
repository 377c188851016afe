"""Fits tick's Hawkes process, in its own environment, to the users given as JSON on standard input."""

import json
import sys
import time

import numpy as np
from tick.hawkes import HawkesSumExpKern

given = json.load(sys.stdin)
began, fits = time.process_time(), []
for user in given["users"]:
    model = HawkesSumExpKern(1 / np.array(given["delays"], float), n_baselines=24, period_length=1440)
    model.fit([np.array(times, float) for times in user])
    fits.append({"hourly": model.baseline[0].tolist(), "weights": model.adjacency[0].ravel().tolist()})
print(json.dumps({"fits": fits, "seconds": time.process_time() - began}))
