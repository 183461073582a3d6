"""Runs those recipes of the manual that need a further package."""

import re
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "recipes.md"


def run_recipe(title, **given):
    """Run the page's first code, and then that under a heading. Return the names that they set."""
    text, names = PAGE.read_text(encoding="utf-8"), {"__name__": "__main__", **given}
    for part in (text, text[text.index(f"## {title}") :]):
        exec(re.search(r"```py(?:thon)?\n(.*?)```", part, re.DOTALL)[1], names)
    return names
