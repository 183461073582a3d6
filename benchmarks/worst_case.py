from benchmarks.two_stage_robust import *  # noqa: F403  # alias to remove
