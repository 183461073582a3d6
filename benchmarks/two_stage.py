from benchmarks.stochastic_models import *  # noqa: F403  # alias to remove
