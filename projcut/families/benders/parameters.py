"""The tuning constants of Benders decomposition, for `Benders` and `Scenarios`."""

from dataclasses import dataclass

from projcut.core.parameters import Parameters


@dataclass(frozen=True)
class BendersParameters(Parameters):
    first_stage_share: float = 0.4  # of the variables; more leave too little to decompose
    undivided_share: float = 0.8  # the same, for the first stage and the largest block together
    odd_share: float = 0.2  # of the second stage; rare blocks up to this belong to the first
    better_share: float = 0.8  # of that share, for a larger first stage to replace a smaller one
    local_reach: float = 1.5  # times the largest block, to which joining small parts may bring one
    divided_share: float = 0.02  # like `undivided_share`; a split this fine ends the search

    long_block: int = 12_000  # nonzeros, above which cutting a block into periods may pay
    least_period: int = 2500  # nonzeros; for fewer, the calls to HiGHS take longer than its pivots
    least_dense: int = 16  # entries of a dense row or column; fewer are usual within one hour
    surely_dense: int = 1000  # entries, with which it would span any period
    dense_share: float = 0.05  # of the rows or columns, at most, or they are not the exception
    stray_share: float = 0.005  # of the nonzeros; so few in tiny parts define first-stage variables
    boundary_rows: int = 12  # of one block; a first-stage variable in more is like a capacity
    penalty: float = 2.0  # times a block's highest cost; a higher one takes more rounds
    penalty_growth: float = 8.0  # when the master would settle on a point that uses slack
    penalty_raises: int = 3  # at most, as the costs lose digits; feasibility cuts do the rest

    trivial_size: int = 500  # nonzeros, for which no method takes any time
    few_blocks: int = 8  # with fewer, the monolithic model is quicker
    few_integer_blocks: int = 3  # fewer, as one tree over integer blocks is the product of theirs
    small_size: int = 20_000  # nonzeros of an LP's blocks, below which one solve is quicker
    chain_work: float = 2.5e-3  # of HiGHS, times the square of the nonzeros in a chain's blocks
    integer_chain: float = 3  # times that with integer investments, which add little to a split
    small_priced_size: int = 100_000  # the same, where each round is a search in every block

    least_patience: float = 5e5  # work, about half a second, which nobody misses
    linear_patience: float = 0.07  # more, times nonzeros^1.5; HiGHS needs that on its easy LPs
    given_patience: float = 4  # times all of that, if the user has named the second stage
    large_patience: float = (
        8  # times the estimate for large blocks, whose first incumbent can be late
    )
    integer_patience: float = (
        200  # more for each nonzero, as HiGHS seldom needs less than twice that
    )
    integer_block_patience: float = 4000  # the same with integer blocks, whose incumbents come late

    groups: tuple[int, int] = (100, 500)  # the range for a linear master, which each cut slows
    large_groups: int = 1000  # at most, where each large block would have its own
    group_rows: int = 1000  # more cuts a round pay where they save passes over so many rows each
    integer_groups: int = 10  # every row of the master is paid for in every node
    slopes: int = 500_000  # coefficients in all groups' cuts, which are dense
    splits: int = 2  # halvings of the first runs of groups; each doubles the cuts of a round
    cheap_master: float = 0.125  # its work over the passes'; above this, more cuts measured slower
    first_rounds: int = 8  # not counted in that ratio, as blocks pivot far more in them
    judged_rounds: int = 3  # over which the ratio is taken, so that no single round decides
    averaged_blocks: int = 8  # at least; with fewer, their average is too much of the model
    averaged_kinds: int = 24  # at most, as each new block is compared with every kind

    threaded_size: int = 5000  # nonzeros in all, below which threads cost more than they save
    shard_size: int = 100_000  # nonzeros; a shard of fewer spends its time in Python
    fewest_shards: int = 4  # so that a pass can end early
    least_batch: int = 2  # shards, so that a second thread has work
    batches: int = 4  # of shards in a pass, after each of which the pass may end
    integer_batches: int = 8  # more, as each block is then a MILP
    suspects: int = 2  # shards that were infeasible, and go first as they are likely to be again
    margin: float = 3  # times what shows that a point is no better; with less, rounds multiply
    remembered: int = 200  # first stages; a tree meets the same one with many estimates
    remembered_with_duals: int = 4  # a linear master does not, and the duals take much room
    recent: int = 2  # first stages whose solutions are held, as one may become the incumbent
    moves: int = 4  # in search of a first feasible point; each takes a pass

    compared_blocks: int = 64  # to see whether like blocks are listed in different orders
    colour_sweeps: int = 12  # at most; each tells apart what differs one step further away
    twin_ratio: float = 16  # by which a block's units may change to match those of its like
    unbundled: int = 2000  # blocks, whose set-up in Python takes a quarter of a second
    bundle_size: int = 100  # nonzeros in a bundle of tiny blocks; the kernel's inverse is dense
    many_blocks: int = 16  # fewer do not repay the set-up of a batch
    compiled_size: float = 80_000  # nonzeros in all blocks, which HiGHS solves in about a second
    solve_overhead: int = 200  # nonzeros that take as long as setting up one solve
    batch_work: int = 2**23  # rows times columns in one call, between two looks at the clock
    feasibility: int = 2  # from blocks with one matrix; these already remove the point
    stale_columns: int = 50  # of past projections; deleting them loses the basis
    elastic_pivots: int = 4000  # in one solve; a basis that needs more is of no use as a start

    strengthenings: int = 5  # rounds at most, as each takes a MILP for every block
    notable_share: float = 0.005  # of the blocks' cost; a smaller rise does not repay those MILPs
    tight_share: float = 0.01  # the same; where integrality adds no more, they are not even tried
    sample: int = 12  # blocks, few enough that one MILP chooses a first stage for them
    sample_gap: float = 1e-2  # that first solution need only be good
    unlikely_share: float = 0.01  # of the mean probability; the master's tolerances hide such costs
    unlikely_gap: float = 1e-6  # for such a scenario's integer recourse: the default of an LP


BENDERS = BendersParameters()
