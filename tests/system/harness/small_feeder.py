"""Seeded small feeders, with a load flow and an exhaustive search that share nothing with ours."""

import itertools

import numpy as np

from harness.signals import BALANCED

PHASE_V = 400 / np.sqrt(3)
STEPS = 3
BUSES = 5


class SmallFeeder:
    """Untransposed lines from an ideal source, with a mesh for odd seeds.

    A mover is a load to earth, a load between two phases, or a load behind a single-phase line.
    """

    def __init__(self, seed):
        random = np.random.default_rng(seed)
        ends = [(int(random.integers(bus)), bus) for bus in range(1, BUSES)]
        self.lines = []
        for pair in ends + [(0, BUSES - 1)] * (seed % 2):
            mutual = np.triu(random.uniform(0.02, 0.04, (3, 3)) * (1 + 0.5j), 1)
            self.lines.append((*pair, mutual + mutual.T + np.eye(3) * (0.09 + 0.04j)))
        self.movers = [
            {
                "kind": kind,
                "bus": int(random.integers(1, BUSES)),
                "phase": int(random.choice([0, 0, 1, 2])),
                "va": random.uniform(-2e3, 7e3, STEPS) + 1j * random.uniform(0, 2e3, STEPS),
            }
            for kind in ("wye", "wye", "wye", "wye", "delta", "lateral")
        ]

    def write(self, folder):
        """The network file, and its scenarios."""
        names = [f"b{bus}" for bus in range(BUSES)] + ["far"]
        text = f"version = 1\nfrequency_hz = 50\nbuses = {names}\n"
        text += '[[source]]\nbus = "b0"\nvoltage_v = 400\n'
        for k, (one, other, ohms) in enumerate(self.lines):
            text += f'[[line]]\nname = "l{k}"\nfrom = "b{one}"\nto = "b{other}"\n'
            text += f"r_ohm = {ohms.real.tolist()}\nx_ohm = {ohms.imag.tolist()}\n"
        batch = "scenario,load,p_kw,q_kvar\n"
        for k, mover in enumerate(self.movers):
            bus, phase = f"b{mover['bus']}", mover["phase"] + 1
            wiring = f"conductors = [{phase}]\n"
            if mover["kind"] == "delta":
                wiring = f'connection = "delta"\nconductors = [{phase}, {phase % 3 + 1}]\n'
            if mover["kind"] == "lateral":
                text += f'[[line]]\nname = "m{k}"\nfrom = "{bus}"\nto = "far"\n{wiring}'
                text, bus = text + "r_ohm = 0.1\nx_ohm = 0\n", "far"
            text += f'[[load]]\nname = "m{k}"\nbus = "{bus}"\n{wiring}p_kw = 1\n'
            for step, va in enumerate(mover["va"] / 1000):
                batch += f"{step},m{k},{va.real},{va.imag}\n"
        (folder / "small.toml").write_text(text)
        (folder / "small.csv").write_text(batch)
        return folder / "small.toml", folder / "small.csv"

    def figures(self, phases):
        """The mean of each objective, for each row of the movers' phases."""
        phases = np.atleast_2d(phases)
        admittance = np.zeros((BUSES, 3, BUSES, 3), complex)
        for one, other, ohms in self.lines:
            for (row, a), (column, b) in itertools.product([(one, 1), (other, -1)], repeat=2):
                admittance[row, :, column, :] += a * b * np.linalg.inv(ohms)
        impedance = np.zeros((3 * BUSES, 3 * BUSES), complex)
        impedance[3:, 3:] = np.linalg.inv(admittance.reshape(3 * BUSES, -1)[3:, 3:])
        incidence = np.zeros((len(phases), len(self.movers), 3 * BUSES))
        plans = np.arange(len(phases))
        for k, mover in enumerate(self.movers):
            incidence[plans, k, 3 * mover["bus"] + phases[:, k]] = 1
            if mover["kind"] == "delta":
                incidence[plans, k, 3 * mover["bus"] + (phases[:, k] + 1) % 3] = -1
        va = np.array([mover["va"] for mover in self.movers]).T
        lateral_ohms = np.array([0.1 * (mover["kind"] == "lateral") for mover in self.movers])
        amperes = np.zeros((len(phases), *va.shape), complex)
        for _ in range(25):
            volts = np.tile(PHASE_V * BALANCED, BUSES) - amperes @ incidence @ impedance
            amperes = np.conj(va / (volts @ incidence.swapaxes(1, 2) - lateral_ohms * amperes))
        volts = volts.reshape(len(phases), STEPS, BUSES, 3)
        drops = np.array([volts[:, :, one] - volts[:, :, other] for one, other, _ in self.lines])
        flows = drops @ np.linalg.inv([ohms for *_, ohms in self.lines])[:, None]
        losses = (drops * flows.conj()).real.sum((0, 3)) + abs(amperes) ** 2 @ lateral_ohms
        positive = abs(volts @ BALANCED.conj())
        return {
            "unbalance": 100 * (abs(volts @ BALANCED) / positive).max(2).mean(1),
            "zero": 100 * (abs(volts.sum(3)) / positive).max(2).mean(1),
            "neutral": abs(flows.sum(3)).max(0).mean(1),
            "losses": losses.mean(1),
        }

    def phases(self):
        return np.array([mover["phase"] for mover in self.movers])

    def best(self, most_moves):
        """The least of each objective over all plans."""
        every = np.array(list(itertools.product(range(3), repeat=len(self.movers))))
        allowed = every[(every != self.phases()).sum(1) <= most_moves]
        return {name: values.min() for name, values in self.figures(allowed).items()}
