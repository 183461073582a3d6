"""How long the runtime waits, and how much it keeps. Times are in seconds."""

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class RuntimeParameters(Parameters):
    poll: float = 0.05  # between looks at the clock while waiting; a stop is late by this much
    grace: float = 0.4  # in which a solver may end by itself, once it is told to stop
    shards: int = 32  # at most; the same for any number of workers, so that the path is too
    solves_kept: int = 4  # in a worker on another machine, which cannot see that a solve has ended
    trail_size: int = 2_000_000  # numbers that a report keeps for a warm start; 16 MB
    logged_remarks: int = 10  # of solvers, which would otherwise bury the summary
    logged_samples: int = 500  # the latest; older ones are of a poorer policy
    dask_patience: float = 10.0  # for a cluster without workers; a restart takes a few seconds
    dask_poll: float = 0.25  # between looks at the workers, each of which asks the scheduler
    dask_cleanup: float = 0.15  # to forget the shards; part of the time that a stop is allowed
    dask_attempts: int = 3  # at a round that Dask cancels, or blames for the death of its workers


RUNTIME = RuntimeParameters()
