"""Run seeds, and print those that do not agree with the extensive form."""

from tests.multistage.trial import verdict
from tests.seeds import main

main(__package__, __doc__, verdict, 2000)
