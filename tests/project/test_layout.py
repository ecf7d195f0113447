"""The source has no import circle, and no two files that a reader could take for each other."""

from collections import defaultdict
from graphlib import CycleError, TopologicalSorter

import grimp
import pytest

PACKAGES = ["ridehail_env", "ridehail_agents", "ridehail_train", "ridehail_cli"]
MIRRORS: list[set[str]] = [
    {"ridehail_agents.shadow.agent", "ridehail_agents.streets.adp.agent"},
    *({f"ridehail_env.{world}.{name}" for world in ("zones", "streets")} for name in ("env", "simulator", "ledger")),
]  # Modules that share a name because they play the same part in different places.


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph(*PACKAGES, exclude_type_checking_imports=True, cache_dir=None)


def test_no_modules_import_each_other_even_inside_functions(graph):
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))


def test_no_two_files_share_a_name(graph):
    by_name = defaultdict(set)
    for module in graph.modules:
        if not graph.find_children(module):
            by_name[module.rpartition(".")[2]].add(module)
    assert [modules for modules in by_name.values() if len(modules) > 1 and modules not in MIRRORS] == []
