import itertools
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.patches import Circle

from benchmarks.planted import random_machine
from compmech import standard
from compmech.machines.diagram import draw
from compmech.report.drawing.machines import machine_panel


def assert_nothing_overlaps(figure):
    figure.draw_without_rendering()
    (axes,) = figure.axes
    boxes = [text.get_bbox_patch().get_window_extent() for text in axes.texts if text.get_bbox_patch()]
    assert boxes
    boxes += [patch.get_window_extent() for patch in axes.patches if isinstance(patch, Circle)]
    assert not any(one.overlaps(other) for one, other in itertools.combinations(boxes, 2))
    assert all(figure.bbox.contains(*corner) for box in boxes for corner in box.corners())


def test_the_commonest_transducer_is_legible():
    edges = standard.three_state(0.02, 0.3, 0.6).edges
    assert_nothing_overlaps(draw(edges))
    assert_nothing_overlaps(machine_panel("self_social", edges, "A title"))


@pytest.mark.parametrize(("n_states", "n_outputs", "n_inputs"), [(2, 4, 2), (3, 3, 2), (4, 2, 2), (5, 3, 1), (7, 2, 1)])
def test_no_label_covers_another_or_a_state(n_states, n_outputs, n_inputs):
    random = np.random.default_rng(0)
    for _ in range(3):
        assert_nothing_overlaps(draw(random_machine(random, "infinite", n_states, n_outputs, n_inputs).edges))


def test_symbols_stay_text():
    nasty = ['a"b', "<script>", "$x$\\"]
    machine = standard.periodic(nasty)
    assert all(label in machine.to_dot() for label in ('"a\\"b: 1"', '"$x$\\\\: 1"'))
    assert all(label in machine.to_tikz() for label in (r"\textless{}script", r"{\$x\$\textbackslash{}: 1}"))
    texts = {
        text.text for text in ElementTree.fromstring(machine._repr_svg_()).iter("{http://www.w3.org/2000/svg}text")
    }
    assert {f"{symbol}: 1" for symbol in nasty} <= texts


def test_a_large_machine_is_summarized():
    svg = standard.renewal(np.linspace(0.3, 0.01, 100)).to_svg()
    assert "most occupied of 100 states" in svg
    assert svg.count("<text") < 30
