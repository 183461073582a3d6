"""The reference is complete: `help()` names every parameter, and each family has its page."""

import inspect
import re
from dataclasses import fields
from pathlib import Path

import pytest

import projcut
import pulp_projcut
import pyomo_projcut
from projcut.contracts.reduction import Family
from projcut.core.options import Options

DOCS = Path(__file__).parents[2] / "docs"
PARTS = ["The problem", "An example", "Arguments", "Limits", "The method"]
# Users never call these; the engine and PuLP do.
INTERNAL = (
    "faults",
    "guess",
    "guides",
    "prepare",
    "reduce",
    "turns",
    "actualSolve",
    "actualResolve",
)


def public():
    for module in (projcut, projcut.strategies, pyomo_projcut, pulp_projcut):
        for name in module.__all__:
            item = getattr(module, name)
            if inspect.ismodule(item) or item is projcut.Status:
                continue
            yield f"{module.__name__}.{name}", item
            for key in vars(item) if inspect.isclass(item) else ():
                if key[0] != "_" and key not in INTERNAL and callable(getattr(item, key)):
                    yield f"{module.__name__}.{name}.{key}", getattr(item, key)


def documented(item):
    lines = re.findall(r"^([\w*, ]+)\n    \S", inspect.getdoc(item), re.MULTILINE)
    return {word.strip("* ") for line in lines for word in line.split(",")}


PUBLIC = {name: item for name, item in public() if not inspect.isbuiltin(item)}


@pytest.mark.parametrize("name", PUBLIC)
def test_help_names_every_parameter(name):
    item = PUBLIC[name]
    assert inspect.getdoc(item)
    if not (inspect.isclass(item) and issubclass(item, Exception)):
        parameters = {x for x in inspect.signature(item).parameters if x != "self" and x[0] != "_"}
        assert parameters <= documented(item)


def test_help_names_every_option():
    assert {option.name for option in fields(Options)} <= documented(projcut.solve)


def test_each_built_in_family_is_on_a_page_with_the_usual_parts():
    pages = [path.read_text(encoding="utf-8") for path in (DOCS / "built-in").glob("*.md")]
    complete = [text for text in pages if set(PARTS) <= set(re.findall(r"^## (.*)", text, re.M))]
    classes = [x for x in map(vars(projcut).get, projcut.__all__) if inspect.isclass(x)]
    families = {
        x.__name__ for x in classes if issubclass(x, Family) and ".families." in x.__module__
    }
    assert len(families) > 10
    assert {
        x for x in families if not any(re.search(f"`{x}[`(]", text) for text in complete)
    } == set()
