import numpy as np

from compmech.behavior.paper.history_length import KINDS, day_series, draw_folds, select_architecture, select_machine
from compmech.config import configure
from compmech.simulate import simulate_user


def test_the_architecture_alone_is_that_of_the_selected_machine():
    random, config, seen = np.random.default_rng(0), configure({}), set()
    for author in range(20):
        active, mentioned = (np.asarray(bins, np.uint8) for bins in simulate_user(random, np.arange(196) % 7)[3:5])
        for model, series in day_series(KINDS, active, mentioned, draw_folds(str(author), 196, 5, 0)).items():
            expected = select_machine(model, series, config).machine.architecture
            assert select_architecture(model, series, config) == expected
            seen.add(expected)
    assert {"bernoulli", "two_state", "renewal", "three_state"} <= seen
