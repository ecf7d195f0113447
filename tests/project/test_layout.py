"""The source has no import circle."""

from graphlib import CycleError, TopologicalSorter

import grimp
import pytest

PACKAGES = ["ridehail_env", "ridehail_agents", "ridehail_train", "ridehail_cli"]


@pytest.fixture(scope="module")
def graph():
    return grimp.build_graph(*PACKAGES, exclude_type_checking_imports=True, cache_dir=None)


def test_no_modules_import_each_other_even_inside_functions(graph):
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    try:
        TopologicalSorter(imports).prepare()
    except CycleError as error:
        pytest.fail(" is imported by ".join(error.args[1]))
