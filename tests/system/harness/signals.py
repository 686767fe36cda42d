"""Waveforms from closed forms, and the small site that several tests share."""

import numpy as np
from scipy.io import wavfile

A = np.exp(2j * np.pi / 3)
BALANCED = np.array([1, A**2, A])
CHANNELS = ("va", "vb", "vc", "ia", "ib", "ic")
FIELDS = ("va_volts", "vb_volts", "vc_volts", "ia_amperes", "ib_amperes", "ic_amperes")

# 1 km of uncoupled line from an ideal source, so each phase is a circuit of its own.
LINE_OHMS = 0.2 + 0.1j
NETWORK = """version = 1
frequency_hz = 50
buses = ["grid", "farm"]
source = [{ bus = "grid", voltage_v = 400 }]
load = [{ name = "farm", bus = "farm", p_kw = 3 }]

[[line]]
from = "grid"
to = "farm"
length_km = 1
r1_ohm_per_km = 0.2
x1_ohm_per_km = 0.1
r0_ohm_per_km = 0.2
x0_ohm_per_km = 0.1
"""

SIMULATOR = """
[stream.simulator]
voltage_v = 230
frequency_hz = 49.9
harmonics = [{ order = 5, pct = 3 }]
resistance_ohm = 0.2
adc = { bits = 12, voltage_range_v = 400, current_range_a = 80 }
load = [
  { kind = "inductive", phases = "abc", resistance_ohm = 10, inductance_h = 0.01 },
  { kind = "thyristor", phases = "a", resistance_ohm = 100, firing_deg = 90 },
]
"""


def write_site(folder, stream="", network=""):
    """A site with stream "main", network "feeder" and a compensator; the texts add keys."""
    (folder / "network.toml").write_text(NETWORK)
    path = folder / "site.toml"
    path.write_text(f"""version = 1
compensator = [{{ stream = "main", strategy = "pseudo" }}]

[[network]]
name = "feeder"
file = "network.toml"
meter = [{{ stream = "main", load = "farm" }}]
{network}

[[stream]]
name = "main"
{stream}
""")
    return path


def farm_volts(power_va):
    """The size of the voltage at the end of NETWORK's line, for one phase's constant power."""
    drop = LINE_OHMS * np.conj(power_va)
    half = 400**2 / 3 / 2 - drop.real
    return np.sqrt(half + np.sqrt(half**2 - abs(drop) ** 2))


def sinusoids(phasors, count, frequency_hz=50, rate_hz=6400):
    """A row for each sample, and a column for each RMS phasor."""
    turns = np.exp(2j * np.pi * frequency_hz * np.arange(count) / rate_hz)
    return np.sqrt(2) * np.outer(turns, phasors).real


def mains(amperes, count, rate_hz=6400):
    """Balanced 230 V, and these three currents relative to their own phase's voltage."""
    return sinusoids([*(230 * BALANCED), *(amperes * BALANCED)], count, rate_hz=rate_hz)


def write_rough_supply(path, seconds, rate_hz, random):
    """A WAV file of 500 V and 50 A full scale, with drift, flicker, a harmonic and many events.

    Returns the keys of a [[stream]] that plays it in a loop.
    """
    time = np.arange(seconds * rate_hz) / rate_hz
    cycles = 50 * time + 2 * np.sin(time / 13)
    angle = 2 * np.pi * ((cycles % 1).astype("f4")[:, None] - np.arange(3, dtype="f4") / 3)
    level = np.tile(1 + 0.002 * np.sin(2 * np.pi * 8.8 * time).astype("f4")[:, None], 3)
    for second in range(2, seconds - 12, 12):
        start = second + random.uniform(0, 3)
        end = start + random.choice([0.1, 0.5, 3, 8])
        phases = random.choice([[0], [1], [1, 2], [0, 1, 2]])
        level[round(start * rate_hz) : round(end * rate_hz), phases] *= random.choice(
            [0.01, 0.5, 0.8, 0.93, 1.2]
        )
    volts = 230 / 500 * level * (np.cos(angle) + 0.03 * np.cos(5 * angle))
    amperes = 10 / 50 * level * np.cos(angle - 0.4)
    wavfile.write(path, rate_hz, (np.hstack([volts, amperes]) * 2**15.5).astype("<i2"))
    return f"""recording = "{path}"
loop = true
frequency_hz = 50
nominal_voltage_v = 230
voltage_ratio = 500
current_ratio = 50
"""


def write_csv(path, samples, rate_hz=6400, channels=CHANNELS):
    table = np.column_stack([np.arange(len(samples)) / rate_hz, samples])
    header = ",".join(["time_s", *channels])
    np.savetxt(path, table, fmt="%.17g", delimiter=",", header=header, comments="")
    return path


def pseudo_filter(samples):
    """The source takes the load's power in phase with the voltage less its zero sequence."""
    volts, amperes = samples[:, :3], samples[:, 3:]
    direction = volts - volts.mean(axis=1, keepdims=True)
    siemens = (volts * amperes).sum(axis=1) / (direction**2).sum(axis=1)
    return amperes - siemens[:, None] * direction
