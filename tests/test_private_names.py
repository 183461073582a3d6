"""Each library's private names stay in one module, the only one to check against a new release."""

import ast
import inspect
import re
from importlib import import_module
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
HOMES = {
    "pyomo": "pyomo_projcut/internals.py",  # with its interfaces to the solvers
    "pulp": "pulp_projcut/versions.py",
    "numba": "projcut/runtime/compiled.py",
    "distributed": "projcut/runtime/dask_team.py",
}
INTERNAL_MODULES = (
    r"numba\.(core|cpython|np)|distributed|pyomo\.core\.base\.(global_set|PyomoModel)"
)
NAMED_TUPLES = {"_replace", "_make", "_fields", "_asdict"}
# Each of these says in a comment why there is no other route.
LAST_RESORTS = {
    "projcut/backends/highs_threads.py",
    "projcut/core/errors.py",
    "pulp_projcut/attempts.py",
    "pyomo_projcut/internals.py",
}
SOURCES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in ROOT.glob("*projcut/**/*.py")
}
NODES = {name: list(ast.walk(ast.parse(text))) for name, text in SOURCES.items()}
OUTSIDE = sorted(set(SOURCES) - set(HOMES.values()))


def is_on_self(node):
    return ast.unparse(node.value) in ("self", "cls", "super()")


def defined(nodes):
    for node in nodes:
        if isinstance(node, ast.FunctionDef | ast.ClassDef):
            yield node.name
        elif isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store):
            yield node.id
        elif isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store):
            yield node.attr if is_on_self(node) else ""


def foreign_names(nodes, inherited):
    """Return the private names that the nodes use, and that are not the project's own."""
    own, found = {*defined(nodes), *NAMED_TUPLES, "_getframe"}, set()
    for node in nodes:
        if isinstance(node, ast.Attribute):
            is_inherited = node.attr in inherited and is_on_self(node)
            found.add("" if is_inherited else node.attr)
        elif isinstance(node, ast.Constant) and isinstance(node.value, str):
            found.add(node.value)
        elif isinstance(node, ast.alias):
            found.add(node.name)
    return {name for name in found - own if re.fullmatch(r"_(?!projcut)[a-z]\w+", name)}


@pytest.mark.parametrize(
    "code", ["x._lb", "x._value = 1", "getattr(x, '_client')", "self._data", "from a import _b1"]
)
def test_each_way_to_use_a_private_name_is_seen(code):
    assert foreign_names(list(ast.walk(ast.parse(code))), set())


def test_private_names_stay_in_their_librarys_module():
    ours = {name for file in OUTSIDE for name in defined(NODES[file])}
    found = {file: foreign_names(NODES[file], ours) for file in OUTSIDE}
    for file in found:
        if file.startswith("projcut/"):  # it handles no models, so a name of ours means ours
            found[file] -= ours
    assert {file: names for file, names in found.items() if names} == {}


def test_subclasses_set_no_private_attribute_of_a_librarys_class():
    for file in OUTSIDE:
        if file.startswith("projcut/") or file.endswith("__init__.py"):
            continue
        module = import_module(file.removesuffix(".py").replace("/", "."))
        for node in (node for node in NODES[file] if isinstance(node, ast.ClassDef)):
            bases = getattr(module, node.name).__mro__
            theirs = [base for base in bases if base.__module__.partition(".")[0] in HOMES]
            text = "".join(inspect.getsource(inspect.getmodule(base)) for base in theirs)
            taken = set(re.findall(r"(?:self\.|def )(_[a-z]\w+)", text))
            assert not taken & set(defined(ast.walk(node))), (file, node.name)


def test_internal_modules_are_imported_in_one_place():
    for file, text in SOURCES.items():
        for found in re.finditer(rf"^\s*(?:from|import) ({INTERNAL_MODULES})\b", text, re.M):
            assert file == HOMES[found[1].partition(".")[0]]


def test_only_the_last_resorts_walk_the_stack_or_swap_a_class():
    tricks = r"""f_back|walk_tb|walk_stack|inspect\.stack|__class__ = |["']__class__["']"""
    assert {file for file, text in SOURCES.items() if re.search(tricks, text)} == LAST_RESORTS
