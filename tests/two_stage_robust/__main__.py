"""Run seeds, and print those that do not agree with the model over all vertices."""

from tests.seeds import main
from tests.two_stage_robust.trial import verdict

main(__package__, __doc__, verdict, 1000)
