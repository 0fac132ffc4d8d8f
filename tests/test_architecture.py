"""Rules of the layout that import-linter's layers do not hold."""

import ast
from graphlib import TopologicalSorter

import pytest

# For these, the library offers no public way.
LIBRARIES_PRIVATE_MEMBERS = {
    "optfw/drivers/pymoo_operators.py": {"_do"},
    "optfw/evaluation/backends/pool.py": {"_fd", "_stop", "_resource_tracker"},
    "optfw/evaluation/output_units.py": {"_REGISTRY"},
    "optfw/models/openmdao/instance.py": {"_cons", "_metadata"},
    "optfw/models/openmdao/solvers.py": {"_owns_approx_jac", "_subjacs_info"},
    "optfw/registry/pymoo_problems.py": {"_evaluate"},
}
# Public in the standard library, despite the underscore.
DOCUMENTED = {"_exit", "_asdict", "_fields", "_make", "_replace"}


def private_uses(source):
    """The private names that code imports, or reads of anything but its own object."""
    names = []
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.ImportFrom):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.Attribute) and node.attr.startswith("_"):
            own = ast.unparse(node.value) in ("self", "cls", "super()")
            names += [] if own else [node.attr]
    return {n for n in names if n.startswith("_") and not n.endswith("__")} - DOCUMENTED


def test_what_counts_as_private():
    source = "from a import _b, c, __version__; self._own; self.other._theirs; row._asdict()"
    assert private_uses(source) == {"_b", "_theirs"}


def test_nothing_reaches_into_private_members(repository):
    files = [*repository.glob("optfw/**/*.py"), *repository.glob("benchmarks/**/*.py")]
    uses = {f.relative_to(repository).as_posix(): private_uses(f.read_bytes()) for f in files}
    assert {file: names for file, names in uses.items() if names} == LIBRARIES_PRIVATE_MEMBERS


def test_no_import_runs_in_a_circle_even_for_types():
    graph = pytest.importorskip("grimp").build_graph("optfw", "optfw_problems", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    # The convenience methods of Result import these on use.
    upwards = ("optfw.report.", "optfw.decision.")
    imports["optfw.run.result"] = {
        m for m in imports["optfw.run.result"] if not m.startswith(upwards)
    }
    assert set(TopologicalSorter(imports).static_order()) == graph.modules
