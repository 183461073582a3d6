"""Make the inequalities of any MPS file robust, and print the price of robustness.

python examples/robust_mps.py model.mps --deviation 0.01 --gamma 1 10 50
"""

import gzip
import sys
import tempfile
from pathlib import Path

import highspy
import numpy as np
from helpers.command import parser_for, run
from helpers.readers import BadFile, decode
from scipy.sparse import csc_array

import projcut


def read_mps(path):
    """Read fixed or free MPS, whatever the file's name, encoding or line ends."""
    raw = Path(path).read_bytes()
    lines = decode(gzip.decompress(raw) if raw[:2] == b"\x1f\x8b" else raw, path).splitlines()
    if not any(line.strip().upper() == "ENDATA" for line in lines):
        raise BadFile(f"{path} has no ENDATA line, so it is cut short or is no MPS file.")
    model, complaints = highspy.Highs(), []
    model.setOptionValue("log_to_console", False)
    model.cbLogging.subscribe(lambda event: complaints.append(event.message.strip()))
    with tempfile.TemporaryDirectory() as folder:
        clean = Path(folder) / "model.mps"
        clean.write_text("".join(line.rstrip() + "\n" for line in lines), encoding="utf-8")
        status = model.readModel(str(clean))
    lp = model.getLp()
    # HiGHS only warns when it skips an entry, which would change the model.
    serious = [text for text in complaints if text.startswith("ERROR") or "ignored" in text]
    if status == highspy.HighsStatus.kError or serious or not lp.num_col_:
        raise BadFile(f"{path} is not valid MPS. {' '.join(serious[:2])}")
    kinds = [int(kind) for kind in lp.integrality_] or [0] * lp.num_col_
    if model.getHessianNumNz() or max(kinds) > 1:
        raise BadFile(f"{path} has quadratic terms or semi-continuous variables.")
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    return projcut.Problem(
        lp.col_cost_,
        csc_array(entries, shape=(lp.num_row_, lp.num_col_)),
        *(lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_),
        integer=np.array(kinds) == 1,
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        offset=lp.offset_,
    )


def main():
    parser = parser_for(__doc__.splitlines()[0], "workshop.mps")
    parser.add_argument("--deviation", type=float, default=0.01, help="share of each coefficient")
    parser.add_argument("--gamma", type=float, nargs="+", default=[1, 2, 10, 50])
    parser.add_argument("--relax", action="store_true", help="drop integrality")
    arguments = parser.parse_args()

    problem = read_mps(arguments.file)
    options = {"relax": arguments.relax, "time_limit": arguments.time_limit}
    # Without a family, this is an ordinary solve.
    nominal = projcut.solve(problem, **options)
    if nominal.status != "optimal":
        sys.exit(f"The nominal model ends as {nominal.status}.")
    print(f"{'gamma':>7} {'objective':>16} {'price':>9}")
    for gamma in [0, *arguments.gamma]:
        # With no constraints named, all inequalities are protected.
        family = projcut.GammaRobust(gamma=gamma, deviation=arguments.deviation)
        report = projcut.solve(problem, family, **options)
        if report.status != "optimal":
            print(f"{gamma:7g} {report.status!s:>16}")
        else:
            loss = abs(report.objective - nominal.objective)
            price = f"{loss / abs(nominal.objective):.3%}" if nominal.objective else f"{loss:.4g}"
            print(f"{gamma:7g} {report.objective:16.9g} {price:>9}")


if __name__ == "__main__":
    run(main)
