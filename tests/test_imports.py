"""Imports flow one way between the package's rooms, and heavy libraries stay in their own."""

import ast
import graphlib
from collections import Counter

import pytest

from tests.support import ROOT

# Each may import those before it. Modules at the top of the package that are not named here come first.
ROOMS = ("machines", "behavior", "simulate", "logs", "engine", "storage", "pipeline", "report")
ROOMS += ("sharing", "library", "commands", "cli")
# Likewise within four of the rooms, where the modules that are not named are shared, and come first.
READER = (
    *("fields", "formats", "decoding", "finding", "parsing", "detection"),
    *("reading", "users", "dataframes", "inspection"),
)
BEHAVIOR = ("drivers", "paper", "protocol", "study", "timing", "automation")
PIPELINE = (
    "ingest",
    "facts",
    "pieces",
    "buckets",
    "sampling",
    "calendar",
    "results",
    "forums",
    "analyses",
    "study",
    "run",
    "dataframes",
)
REPORT = ("view", "model_tables", "summary", "drawing", "page", "sections", "pages")
BARRED = {
    "machines": {"pandas", "pyspark"},
    "behavior": {"pyspark"},
    "logs": {"pyspark", "compmech.machines", "compmech.behavior"},
    "storage": {"pyspark"},
    "report": {"pyspark", "compmech.pipeline"},
    "sharing": {"pyspark", "compmech.pipeline"},
}
JVM_HANDLES = {"_jvm", "_jsc", "_jdf", "_jsparkSession", "_gateway", "sparkContext", "rdd"}
ENTRY_POINTS = {"compmech", "compmech.__main__"}
MODULES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): ast.parse(path.read_text())
    for path in (ROOT / "compmech").rglob("*.py")
}


def imported_by(module):
    for node in ast.walk(MODULES[module]):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert node.level == 0
            for alias in node.names:
                whole = f"{node.module}.{alias.name}"
                yield whole if whole in MODULES else node.module


def room_of(module):
    return module.partition(".")[2].partition(".")[0]


def rank(module):
    return ROOMS.index(room_of(module)) if room_of(module) in ROOMS else -1


@pytest.mark.parametrize("rule", ["direction", "libraries"])
def test_rooms_import_only_what_they_may(rule):
    def is_wrong(module, other):
        if rule == "direction":
            return other in MODULES and rank(other) > rank(module)
        barred = BARRED.get(room_of(module), set()) | ({"py4j"} if room_of(module) != "engine" else set())
        return any(f"{other}.".startswith(f"{name}.") for name in barred)

    pairs = [(module, other) for module in MODULES.keys() - ENTRY_POINTS for other in imported_by(module)]
    assert [pair for pair in pairs if is_wrong(*pair)] == []


@pytest.mark.parametrize(
    ("room", "order"), {"logs": READER, "behavior": BEHAVIOR, "pipeline": PIPELINE, "report": REPORT}.items()
)
def test_the_folders_within_a_room_import_one_way(room, order):
    parts = {module: module.split(".")[2] for module in MODULES if module.startswith(f"compmech.{room}.")}
    ranks = {module: order.index(part) if part in order else -1 for module, part in parts.items()}
    assert set(order) <= set(parts.values())
    upward = [
        (module, other) for module in ranks for other in imported_by(module) if ranks.get(other, -1) > ranks[module]
    ]
    assert upward == []


def test_there_is_no_cycle():
    inner = MODULES.keys() - ENTRY_POINTS
    graph = {module: inner.intersection(imported_by(module)) for module in inner}
    assert len(list(graphlib.TopologicalSorter(graph).static_order())) == len(inner)


def test_no_two_classes_have_one_name():
    names = [node.name for tree in MODULES.values() for node in tree.body if isinstance(node, ast.ClassDef)]
    assert [name for name, count in Counter(names).items() if count > 1] == []


def test_only_the_engine_touches_the_jvm():
    touching = {
        room_of(module)
        for module, tree in MODULES.items()
        for node in ast.walk(tree)
        if isinstance(node, ast.Attribute) and node.attr in JVM_HANDLES
    }
    assert touching == {"engine"}
