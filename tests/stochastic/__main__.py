"""Run seeds, and print those that do not agree with the extensive form."""

from tests.seeds import main
from tests.stochastic.trial import verdict

main(__package__, __doc__, verdict, 2000)
