"""Times five moves on the IEEE European LV feeder over its 1,440 minutes.

OpenDSS then solves the day with those moves, and with those of a rule of thumb.
Run it with PYTHONPATH=tests/system. The exit status is 1 if the advice takes over ten seconds, does
not beat the rule, or differs from OpenDSS.
"""

import argparse
import resource
import sys
import tempfile
import time
from pathlib import Path

from harness.cli import SHARED, rows
from harness.european_day import EuropeanDay, moves_of

LIMIT_S = 10
MOVES = 5
COLUMNS = {"unbalance": "u2_mean_pct", "neutral": "neutral_mean_a", "losses": "loss_mean_w"}


def cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--time-only", action="store_true", help="leave OpenDSS out")
    time_only = parser.parse_args().time_only
    passed = True
    with tempfile.TemporaryDirectory() as folder:
        day = EuropeanDay(SHARED / "data", Path(folder), step_min=1)
        # The rule is credited with the best of its two readings, stopped at its best move.
        plans = [day.rule_of_thumb(MOVES, at_peak) for at_peak in (False, True)]
        counts = range(1, 1 if time_only else MOVES + 1)
        by_rule = [day.in_opendss(plan[:count]) for plan in plans for count in counts]
        for objective, column in COLUMNS.items():
            start, cpu_start = time.monotonic(), cpu_seconds()
            work = rows("advise", day.script, "--moves", MOVES, "--objective", objective)
            seconds, cpu = time.monotonic() - start, cpu_seconds() - cpu_start
            before, after = work[0][column], work[-1][column]
            print(f"{objective}: {seconds:.1f} s, and {cpu:.1f} s of CPU")
            print(f"  {column} {before:.5g} -> {after:.5g}, a gain of {work[-1]['gain_pct']:.1f} %")
            passed &= seconds <= LIMIT_S
            if time_only:
                continue
            rule = min(figures[column] for figures in by_rule)
            peer = day.in_opendss(moves_of(work))
            deviation = max(abs(work[-1][name] / value - 1) for name, value in peer.items())
            print(f"  the rule reaches {rule:.5g}, a gain of {100 * (1 - rule / before):.1f} %")
            print(f"  OpenDSS differs by at most {deviation:.1e} of a figure")
            passed &= after < rule and deviation < 1e-5
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
