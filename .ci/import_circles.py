"""Fails on a circle of modules through a package's `__init__.py`, which import-linter does not look for."""

import graphlib
import sys

import grimp

graph = grimp.build_graph("tralfm_core", "pages", cache_dir=None)
imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
try:
    graphlib.TopologicalSorter(imports).prepare()
except graphlib.CycleError as error:
    sys.exit("These modules import each other in a circle: " + " -> ".join(reversed(error.args[1])))
