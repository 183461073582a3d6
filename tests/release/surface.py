"""Describes the public interface as lines of text, and compares two such descriptions.

``python -m tests.release.surface`` prints the description, which a release keeps in a file.
"""

import ast
import inspect
from dataclasses import fields, is_dataclass
from enum import Enum
from importlib import import_module

MODULES = ("projcut", "projcut.strategies", "pyomo_projcut", "pulp_projcut")
Parameter = inspect.Parameter


def is_ours(kind):
    return kind.__module__.split(".")[0] in MODULES


def signature(function):
    """Return a signature as text, without annotations or `self`."""
    parameters = [
        parameter.replace(annotation=Parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self" and not parameter.name.startswith("_")
    ]
    return str(inspect.Signature(parameters)).replace("<factory>", "...")


def members(kind):
    """Return the public names that projcut's own classes give to a class."""
    names = {name for base in kind.__mro__ if is_ours(base) for name in vars(base)}
    names |= {field.name for field in fields(kind)} if is_dataclass(kind) else set()
    return sorted(name for name in names if not name.startswith("_"))


def describe_member(kind, name):
    member = inspect.getattr_static(kind, name, None)
    if inspect.isfunction(member) or isinstance(member, classmethod | staticmethod):
        return signature(getattr(kind, name))
    return ""


def describe():
    """Return each public path with its signature, or its value, or nothing."""
    found = {}
    for module in map(import_module, MODULES):
        for name in module.__all__:
            thing, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = ""
            if inspect.isfunction(thing):
                found[path] = signature(thing)
            elif inspect.isclass(thing):
                if not issubclass(thing, Enum | Exception):
                    # Pyomo's components choose their class in a `__new__` that takes anything.
                    made = thing.__new__ if issubclass(thing, tuple) else thing.__init__
                    found[path] = "()" if made is object.__init__ else signature(made)
                for member in members(thing):
                    found[f"{path}.{member}"] = describe_member(thing, member)
                for member in getattr(thing, "__members__", {}).values():
                    found[f"{path}.{member.name}"] = f" = {member.value!r}"
    return dict(sorted(found.items()))


def parameters(text):
    """Return the positional and the keyword-only parameters with their defaults, and the stars."""
    given = ast.parse(f"def f{text}: ...").body[0].args
    ordered = [*given.posonlyargs, *given.args]
    defaults = [None] * (len(ordered) - len(given.defaults)) + given.defaults

    def paired(names, defaults):
        pairs = zip(names, defaults, strict=True)
        return [(name.arg, default and ast.unparse(default)) for name, default in pairs]

    stars = {"*": given.vararg, "**": given.kwarg, "names": not given.posonlyargs}
    keywords = paired(given.kwonlyargs, given.kw_defaults)
    return paired(ordered, defaults), keywords, {star for star in stars if stars[star]}


def still_serves(old, new):
    """Return whether each call that suits the signature `old` means the same under `new`."""
    (ordered, keywords, stars), (ordered_now, keywords_now, stars_now) = map(parameters, (old, new))
    before, now = dict(ordered + keywords), dict(ordered_now + keywords_now)
    return (
        [name for name, _ in ordered] == [name for name, _ in ordered_now][: len(ordered)]
        and stars <= stars_now
        and all(name in now and default in (None, now[name]) for name, default in before.items())
        and all(name in before or default is not None for name, default in now.items())
    )


if __name__ == "__main__":
    print(*(path + text for path, text in describe().items()), sep="\n")
