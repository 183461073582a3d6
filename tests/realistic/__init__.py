"""Random models with the numbers that people really write, judged by their well-scaled twins.

A seed gives a small *twin* with a known answer (`models`, `truth`). projcut gets the same model
in other units (`units`), with its families (`families`), in some language (`hosts`). `judge`
compares the two, and `run` does so for many seeds. See ``python -m tests.realistic --help``.

A third of the seeds give a model that has no such twin (`untidy`), and whose answer comes from
rational arithmetic (`exact`).
"""
