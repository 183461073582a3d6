"""Many seeds, in a process of their own, so that a hang or a crash costs only its seed."""

import multiprocessing
import warnings

from tests.realistic.judge import Outcome, draw, judge


def verdicts(seeds, tame=False, patience=90.0):
    """Yield each seed with its `Outcome`. `patience` is seconds a seed."""
    seeds, context = list(seeds), multiprocessing.get_context("spawn")
    while seeds:
        ours, theirs = context.Pipe(duplex=False)
        worker = context.Process(target=_work, args=(seeds, tame, theirs))
        worker.start()
        theirs.close()
        try:
            ours.recv()  # the imports are done
            while seeds:
                seed = seeds.pop(0)
                trial = f"seed {seed}"
                try:
                    trial = _next(ours, patience)
                    yield seed, _next(ours, patience)
                except (TimeoutError, EOFError) as error:
                    yield seed, Outcome("wrong", f"{trial}; {str(error) or 'the process died'}")
                    break
        finally:
            worker.kill()
            worker.join()
            ours.close()


def _next(pipe, patience):
    if not pipe.poll(patience):
        raise TimeoutError(f"no answer in {patience:g} s")
    return pipe.recv()


def _work(seeds, tame, pipe):
    warnings.filterwarnings("ignore", "'DantzigWolfe' got one block")
    pipe.send(None)
    for seed in seeds:
        trial = draw(seed, tame)
        pipe.send(str(trial))
        pipe.send(judge(trial))
