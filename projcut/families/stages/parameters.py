"""The tuning constants of `Stages`. See `Account` for the unit of work."""

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class StagesParameters(Parameters):
    most_keys: int = 200_000  # of one stage; each is a model to build, which takes milliseconds
    enumerated_work: float = 1e6  # of one pass over the whole tree, of which a proof takes dozens
    sampled_share: float = 0.1  # of that work; where sampled passes take less, they go first
    shallow_rounds: float = 3  # a round on the first stage alone has to save so many masters' work
    growth: float = 4  # of the work between two attempts at a proof, so that these cost little
    learnt_states: int = 1000  # of a stage, in one such pass; those with the widest gaps

    paths: int = 32  # of a forward pass, at most; more share a call, but not each other's cuts
    rounds_a_path: int = 3  # after which a pass gets one more path, as early states are poor
    trial_states: int = 4000  # that a node remembers, and so the most cuts that it holds
    recalled_states: int = 200  # of a stage, from a file of other data, at which cuts are made anew
    idle_passes: int = 30  # sampled along a ray without a new cut, after which it is endless
    rays: int = 200  # of one stage; finitely many are needed, so more are due to rounding

    shards: int = 16  # at most; the same for any number of workers, so that the path is too
    shard_work: float = 3000  # at least, or a thread's share goes into handing the job over
    call_work: float = 50_000  # in one compiled call, between two looks at the clock
    spare_rows: int = 3  # for cuts, beyond those that can bind; neighbours need the same cuts
    columns_a_state: int = 6  # held of an inner approximation, for each variable of the state
    ordered_programs: int = 24  # from which sorting them by their sides saves more than it costs

    inner_states: int = 8  # variables that vary, at most, as each doubles the corners of a box
    inner_corners: int = 1024  # of the feasible part of that box, at most
    inner_share: float = 0.4  # of the work so far, for each
    least_inner: int = 20  # points of a stage besides the corners, or the bound is of no use
    most_inner: int = 8000  # the same at most, as each LP prices them all
    last_inner_share: float = 0.55  # of a time limit, after which the last one begins
    inner_end_share: float = 0.95  # of the limit, by which it is to end


STAGES = StagesParameters()
