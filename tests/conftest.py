from hypothesis import HealthCheck, Phase, settings

settings.register_profile(
    "quick",
    max_examples=40,
    deadline=None,
    derandomize=True,
    suppress_health_check=list(HealthCheck),
)
settings.register_profile("terse", settings.get_profile("quick"), phases=[Phase.generate])
settings.load_profile("quick")
