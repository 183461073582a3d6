import signal

from hypothesis import HealthCheck, Phase, settings

import tests.pulp_plugin.older  # noqa: F401

# A shell's background jobs ignore Ctrl-C, which some tests send.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("terse", settings.get_profile("quick"), phases=[Phase.generate])
settings.load_profile("quick")
