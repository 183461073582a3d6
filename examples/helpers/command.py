"""What the examples that read a file have in common."""

import argparse
import sys
from pathlib import Path

import projcut
from helpers.readers import BadFile


def parser_for(description, sample):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("file", nargs="?", default=Path(__file__).parents[1] / "data" / sample)
    parser.add_argument("--time-limit", type=float, default=60, help="in seconds")
    return parser


def run(main):
    """Turn bad input into a message, without a traceback."""
    try:
        main()
    except (OSError, BadFile, projcut.ProjcutError) as error:
        sys.exit(str(error))
