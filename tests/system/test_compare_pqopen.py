"""The script behind the tables of docs/conformance.md."""

import subprocess
import sys

from harness.cli import ROOT


def test_the_comparison_runs_and_both_sides_measure():
    script = ROOT / "tests" / "bench" / "compare_pqopen.py"
    done = subprocess.run([sys.executable, script, "--quick"], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    rows = [line.strip("| ").split(" | ") for line in done.stdout.splitlines() if " | " in line]
    table = {name: cells for name, *cells in rows}

    def errors(cells):
        return [float(cell.lstrip("< ")) for cell in cells]

    # At exactly 50 Hz pqopen need not interpolate, so a large error there would be the script's.
    at_50, off_nominal = (errors(cell.split(" / ")) for cell in table["Harmonic 49, % of reading"])
    assert max(at_50) < 0.5
    assert off_nominal[0] < 0.5
    assert max(errors(table["Depth of a dip, % of nominal"])) < 1
    assert max(errors(table["Pst at 50 Hz, 39 per minute, %"])) < 1
