"""The IEEE European LV feeder over a day: its script, a rule of thumb, and OpenDSS's figures."""

import re

import numpy as np
from opendssdirect import dss

from harness import opendss
from harness.signals import BALANCED

MINUTES = 1440


class EuropeanDay:
    """Every `step_min`th minute. A move is a load's name and its new phase, from 0."""

    def __init__(self, shared_data, folder, step_min):
        case = shared_data / "networks" / "opendss" / "LVTestCase"
        self.master = opendss.copy_for_peer(case, folder / "lv") / "master.dss"
        self.step_min = step_min
        self.script = folder / "day.dss"
        self.script.write_text(
            f'Redirect "{case / "Master.dss"}"\n'
            f"Set mode=yearly number={MINUTES // step_min} stepsize={step_min}m\nSolve\n"
        )
        pattern = r"Load\.(\w+) Phases=1 Bus1=(\w+)\.(\d) .*kW=1 .*Shape_(\d+)"
        loads = re.findall(pattern, (case / "Loads.txt").read_text())
        self.buses = {name.lower(): bus for name, bus, _, _ in loads}
        self.phases = {name.lower(): int(phase) - 1 for name, _, phase, _ in loads}
        profiles = case / "Daily_1min_100profiles"
        self.kw = {
            name.lower(): np.loadtxt(profiles / f"load_profile_{shape}.txt")[
                step_min - 1 :: step_min
            ]
            for name, _, _, shape in loads
        }

    def rule_of_thumb(self, count, at_peak):
        """Again and again, the largest load of the heaviest phase goes to the lightest.

        Size is the day's energy, or the power in the feeder's heaviest minute. A load moves only
        once, so that the rule does not spend its moves going to and fro.
        """
        peak = np.argmax(sum(self.kw.values()))
        size = {name: kw[peak] if at_peak else kw.sum() for name, kw in self.kw.items()}
        phases = dict(self.phases)
        moves = {}
        for _ in range(count):
            totals = [sum(size[name] for name in size if phases[name] == p) for p in range(3)]
            heavy = [n for n in size if phases[n] == np.argmax(totals) and n not in moves]
            name = max(heavy, key=size.__getitem__)
            phases[name] = moves[name] = int(np.argmin(totals))
        return list(moves.items())

    def in_opendss(self, moves):
        """The figures of `evenphase advise`, with the moves made by OpenDSS's own Edit."""
        opendss.load_in_peer(self.master)
        for name, phase in moves:
            dss(f"edit load.{name} bus1={self.buses[name.lower()]}.{phase + 1}")
        dss(f"set mode=yearly number=1 stepsize={self.step_min}m")
        u2, u0, loss_w, neutral_a = [], [], [], []
        for _ in range(MINUTES // self.step_min):
            dss("solve")
            assert dss.Solution.Converged()
            volts = np.array(dss.Circuit.AllBusVolts()).view(complex).reshape(-1, 3)
            positive = abs(volts @ BALANCED.conj())
            u2.append(100 * max(abs(volts @ BALANCED) / positive))
            u0.append(100 * max(abs(volts.sum(1)) / positive))
            loss_w.append(dss.Circuit.Losses()[0])
            # Each line has six currents. The transformer's sum is that of the first line.
            currents = np.array(dss.PDElements.AllCurrents()).view(complex)
            lines = currents[: 6 * dss.Lines.Count()]
            neutral_a.append(max(abs(lines.reshape(-1, 3).sum(1))))
        nodes = [name.split(".")[1] for name in dss.Circuit.AllNodeNames()]
        assert nodes == ["1", "2", "3"] * len(volts)
        return {
            "u2_mean_pct": np.mean(u2),
            "u2_peak_pct": max(u2),
            "u0_mean_pct": np.mean(u0),
            "neutral_mean_a": np.mean(neutral_a),
            "loss_mean_w": np.mean(loss_w),
        }


def moves_of(work_list):
    return [(row["name"], "abc".index(row["to_phase"])) for row in work_list[1:]]
