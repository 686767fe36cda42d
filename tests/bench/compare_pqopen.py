"""Prints the errors of `evenphase analyze` and of pqopen-lib on the same signals, as Markdown.

Both read the same 32-bit samples, and every error is against the signal's closed form.
"""

import argparse
import csv
import io
import os
import subprocess
import tempfile
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from daqopen.channelbuffer import AcqBuffer
from numpy.typing import NDArray
from pqopen.eventdetector import Event, EventController, EventDetectorLevelLow
from pqopen.powersystem import PowerSystem

Values = NDArray[np.floating]

BIN = Path(os.environ.get("EVENPHASE_BIN_DIR", Path(__file__).parents[2] / "build" / "bin"))
VOLTS = 230.0
BALANCED = np.exp(-2j * np.pi / 3 * np.arange(3))
U2_PCT = 2.0
FUNDAMENTAL = VOLTS * (BALANCED + U2_PCT / 100 * np.exp(0.7j) * BALANCED.conj())
HARMONIC_VOLTS = {5: 0.05 * VOLTS, 25: 0.015 * VOLTS, 49: 0.01 * VOLTS}
# Every record starts this long before a 10-minute tick, since pqopen's flickermeter must settle.
LEAD_IN_S = 60
# Windows before this are left out for both, since pqopen's zero-crossing filter must settle.
SETTLED_S = 1.0


@dataclass(frozen=True)
class Record:
    samples: Values  # A row for each instant, and a column for each phase.
    rate_hz: int
    nominal_hz: int = 50

    @property
    def cycles(self) -> int:
        return self.nominal_hz // 5


class Ours:
    """Writes a record as COMTRADE, and runs `evenphase analyze` on it."""

    def __init__(self, record: Record, folder: Path) -> None:
        count, phases = record.samples.shape
        start = f"01/01/2025,11:{60 - LEAD_IN_S // 60}:00.000000"
        lines = ["bench,bench,2013", f"{phases},{phases}A,0D"]
        lines += [f"{n + 1},V{p},{p},,V,1,0,0,-1e6,1e6,1,1,P" for n, p in enumerate("ABC"[:phases])]
        lines += [str(record.nominal_hz), "1", f"{record.rate_hz},{count}", start, start]
        lines += ["FLOAT32", "1", "0,0", "0,0"]
        self.path = folder / "record.cfg"
        self.path.write_text("\n".join(lines) + "\n")
        table = np.zeros(count, [("number", "<u4"), ("time", "<u4"), ("volts", "<f4", (phases,))])
        table["number"] = np.arange(1, count + 1)
        table["time"] = np.round(np.arange(count) * 1e6 / record.rate_hz)
        table["volts"] = record.samples
        table.tofile(self.path.with_suffix(".dat"))

    def show(self, table: str, *flags: str) -> list[dict[str, str]]:
        command = [BIN / "evenphase", "analyze", self.path, "--nominal-voltage", str(VOLTS)]
        command += ["--format", "csv", "--show", table, *flags]
        done = subprocess.run(command, capture_output=True, text=True)
        if done.returncode != 0:
            raise SystemExit(done.stderr)
        return list(csv.DictReader(io.StringIO(done.stdout)))


class Peer:
    """Feeds a record to pqopen in blocks of 0.1 s, with its trapezoidal rule on."""

    def __init__(self, record: Record, flicker: bool = False) -> None:
        self.record = record
        rate = record.rate_hz
        clock = AcqBuffer(size=10 * rate, dtype=np.int64, scale_gain=1, scale_offset=0)
        channels = [AcqBuffer(size=10 * rate, dtype=np.float64) for _ in record.samples.T]
        self.system = PowerSystem(
            zcd_channel=channels[0],
            input_samplerate=rate,
            zcd_cutoff_freq=record.nominal_hz,
            nominal_frequency=record.nominal_hz,
            nper=record.cycles,
        )
        for channel in channels:
            self.system.add_phase(u_channel=channel)
        self.system.enable_rms_trapz_rule()
        self.system.enable_nper_abs_time_sync(clock)
        if flicker:
            self.system.enable_fluctuation_calculation(nominal_voltage=VOLTS)
        else:
            self.system.enable_harmonic_calculation(50)

        controller = EventController(clock, rate)
        self.dips: list[Event] = []
        samples = record.samples.astype(np.float32)
        for first in range(0, len(samples), rate // 10):
            block = samples[first : first + rate // 10]
            seconds = 600 - LEAD_IN_S + (first + np.arange(len(block))) / rate
            clock.put_data(np.round(1e6 * seconds).astype(np.int64))
            for channel, column in zip(channels, block.T, strict=True):
                channel.put_data(column)
            self.system.process()
            if first == 0:  # Its output channels exist from the first block on.
                observed = self.system.output_channels["U1_1p_hp_rms"]
                detector = EventDetectorLevelLow(0.9 * VOLTS, 0.02 * VOLTS, observed)
                controller.add_event_detector(detector)
            elif not flicker:
                finished = [event for event in controller.process() if event.stop_ts]
                self.dips += [event for event in finished if event.start_sidx > SETTLED_S * rate]

    def read(self, name: str, from_s: float = SETTLED_S, to_s: float = 1e4) -> Values:
        bounds = (round(seconds * self.record.rate_hz) for seconds in (from_s, to_s))
        values, _ = self.system.output_channels[name].read_data_by_acq_sidx(*bounds)
        return values.astype(float)

    def by_window(self, name: str) -> Values:
        """A quantity of single cycles, with a row for each 10 or 12 of them."""
        values, cycles = self.read(name), self.record.cycles
        return values[: len(values) // cycles * cycles].reshape(-1, cycles)


def column(rows: list[dict[str, str]], name: str, from_s: float = SETTLED_S) -> Values:
    return np.array([float(row[name]) for row in rows if float(row["start_s"]) >= from_s])


def worst(values: Values, truth: float, scale: float = 1) -> float:
    return float(np.max(np.abs(values - truth))) * scale


def steady_record(hz: float, rate_hz: int, nominal_hz: int, noisy: bool) -> Record:
    radians = 2 * np.pi * hz * np.arange(round(20.5 * rate_hz)) / rate_hz
    waves = np.outer(np.exp(1j * radians), FUNDAMENTAL)
    for order, volts in HARMONIC_VOLTS.items():
        waves += np.outer(np.exp(1j * order * (radians + 0.3)), volts * BALANCED**order)
    samples = np.sqrt(2) * waves.real
    if noisy:
        samples += np.random.default_rng(7).normal(0, 0.001 * VOLTS, samples.shape)
        count = 4 * np.sqrt(2) * VOLTS / 2**16
        samples = count * np.round(samples / count)
    return Record(samples, rate_hz, nominal_hz)


def steady_errors(record: Record, hz: float, folder: Path) -> dict[str, tuple[float, float]]:
    """Our worst error and pqopen's, by quantity."""
    ours, peer = Ours(record, folder), Peer(record)
    windows, harmonics = ours.show("windows"), ours.show("harmonics", "--channels", "va")
    rms = float(np.linalg.norm([abs(FUNDAMENTAL[0]), *HARMONIC_VOLTS.values()]))
    # pqopen has two RMS values, and the better one counts.
    peer_rms = (peer.read("U1_rms"), np.sqrt(np.mean(peer.by_window("U1_1p_rms") ** 2, axis=1)))
    errors = {
        "Frequency of a window, mHz": (
            worst(column(windows, "frequency_hz"), hz, 1000),
            worst(peer.by_window("Freq").mean(axis=1), hz, 1000),
        ),
        "Frequency over 10 s, mHz": (
            worst(column(ours.show("frequency"), "frequency_hz", 10), hz, 1000),
            worst(peer.read("Freq", 10, 20).mean(keepdims=True), hz, 1000),
        ),
        "Voltage, % of nominal": (
            worst(column(windows, "va_v"), rms, 100 / VOLTS),
            min(worst(values, rms, 100 / VOLTS) for values in peer_rms),
        ),
        "u2, points": (
            worst(column(windows, "u2_pct"), U2_PCT),
            worst(peer.read("U_unbal_2"), U2_PCT),
        ),
    }
    for order, volts in HARMONIC_VOLTS.items():
        rows = [row for row in harmonics if int(row["order"]) == order]
        errors[f"Harmonic {order}, % of reading"] = (
            worst(column(rows, "rms"), volts, 100 / volts),
            worst(peer.read("U1_H_rms")[:, order], volts, 100 / volts),
        )
    return errors


def figure(error: float, least: float = 0.0001) -> str:
    if error < least:
        return f"< {least:g}"
    return np.format_float_positional(error, precision=2, fractional=False, trim="-")


def markdown(head: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = [f"| {' | '.join(row)} |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---" * len(head) + "|", *lines[1:]])


def steady_table(folder: Path, quick: bool) -> str:
    around_50 = (42.5, 46.3, 49.5, 49.97, 50.2, 53.1, 57.5)
    cases = [
        ("50 Hz, 10,240 S/s", (50.0,), 10240, 50, False),
        ("49.5 Hz, 10,240 S/s", (49.5,), 10240, 50, False),
        ("49.5 Hz, 10,240 S/s, noise", (49.5,), 10240, 50, True),
        ("42.5 to 57.5 Hz, 51,200 S/s", around_50, 51200, 50, False),
        ("51 to 69 Hz, 20,480 S/s", [1.2 * hz for hz in around_50], 20480, 60, False),
    ][: 2 if quick else None]
    rows: dict[str, list[str]] = {}
    for _, frequencies, *settings in cases:
        runs = [steady_errors(steady_record(hz, *settings), hz, folder) for hz in frequencies]
        for name in runs[0]:
            errors = np.max([run[name] for run in runs], axis=0)
            rows.setdefault(name, [name]).append(" / ".join(map(figure, errors)))
    return markdown(["evenphase / pqopen", *(case[0] for case in cases)], list(rows.values()))


def dip_rows(folder: Path) -> Iterator[list[str]]:
    """Twelve dips of all phases, at different points on the wave."""
    hz, rate_hz = 49.5, 10240
    starts = 2 + 1.0137 * np.arange(12)
    depths = VOLTS * np.resize([0.8, 0.6, 0.4, 0.2], 12)
    durations = np.resize([0.055, 0.1, 0.307], 12)
    seconds = np.arange(15 * rate_hz) / rate_hz
    volts = np.full(len(seconds), VOLTS)
    for start, depth, duration in zip(starts, depths, durations, strict=True):
        volts[(seconds >= start) & (seconds < start + duration)] = depth
    waves = np.outer(volts * np.exp(2j * np.pi * hz * seconds), BALANCED)
    # pqopen reports each phase by itself, so both get phase a alone.
    record = Record(np.sqrt(2) * waves.real[:, :1], rate_hz)
    ours = [row for row in Ours(record, folder).show("events") if row["kind"] == "dip"]
    peer = Peer(record).dips
    found_depths = (column(ours, "extreme_v"), np.array([dip.extrem_value for dip in peer]))
    found_durations = (
        column(ours, "duration_s"),
        np.array([dip.stop_ts - dip.start_ts for dip in peer]),
    )
    yield [
        "Depth of a dip, % of nominal",
        *(figure(worst(found - depths, 0, 100 / VOLTS)) for found in found_depths),
    ]
    yield [
        "Duration of a dip, cycles",
        *(figure(worst(found - durations, 0, hz)) for found in found_durations),
    ]


def flicker_rows(folder: Path, quick: bool) -> Iterator[list[str]]:
    """The standard's rectangular changes for a Pst of 1 on the 230 V lamp."""
    points = [(50, 39, 0.894), (50, 1, 2.715), (50, 1620, 0.407), (50, 4000, 2.343)]
    points += [(60, 39, 0.895), (60, 4800, 3.263)]
    for hz, changes, change_pct in points[: 1 if quick else None]:
        rate_hz = 2000 if quick else 12000
        seconds = (np.arange((LEAD_IN_S + 601) * rate_hz) + 0.5) / rate_hz
        # The slowest changes lie between the ticks.
        turns = (seconds - (5 if changes == 1 else 0)) * changes / 120
        volts = VOLTS * (1 + change_pct / 200 * np.where(turns % 1 < 0.5, 1, -1))
        samples = np.sqrt(2) * volts * np.sin(2 * np.pi * hz * seconds)
        record = Record(samples[:, None], rate_hz, hz)
        found = (
            column(Ours(record, folder).show("intervals"), "va_pst"),
            Peer(record, flicker=True).read("U1_pst"),
        )
        name = f"Pst at {hz} Hz, {changes:,} per minute, %"
        yield [name, *(figure(worst(pst, 1, 100), least=0.01) for pst in found)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="run a few of the cases")
    quick = parser.parse_args().quick
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        print(steady_table(folder, quick), end="\n\n", flush=True)
        rows = [*dip_rows(folder), *flicker_rows(folder, quick)]
        print(markdown(["Error", "evenphase", "pqopen"], rows))


if __name__ == "__main__":
    main()
