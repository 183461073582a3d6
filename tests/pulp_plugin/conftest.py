import tests.pulp_plugin.older  # noqa: F401
