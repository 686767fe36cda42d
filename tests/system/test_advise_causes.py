"""`evenphase advise`: who causes the unbalance, against closed forms."""

import numpy as np
import pytest

from harness.cli import parse_rows, rows, run
from harness.signals import BALANCED, NETWORK, sinusoids, write_csv

PHASE_V = 400 / np.sqrt(3)
# The columns are the zero, the positive and the negative sequence.
TO_PHASES = np.array([np.ones(3), BALANCED, BALANCED.conj()]).T
Z1, Z0 = 0.2 + 0.1j, 0.8 + 0.4j
SYMMETRICAL = np.full((3, 3), (Z0 - Z1) / 3) + Z1 * np.eye(3)
UNTRANSPOSED = 0.2 * np.eye(3) + 1j * np.array([[5, 3, 1], [3, 5, 3], [1, 3, 5]]) / 10
IMPEDANCE = 'model = "constant_impedance"'


def feeder(folder, ohms, more, source=""):
    path = folder / "net.toml"
    path.write_text(f"""version = 1
frequency_hz = 50
buses = ["grid", "farm"]
[[source]]
bus = "grid"
voltage_v = 400
{source}
[[line]]
from = "grid"
to = "farm"
r_ohm = {ohms.real.tolist()}
x_ohm = {ohms.imag.tolist()}
{more}
""")
    return path


def load(name, keys):
    return f'[[load]]\nname = "{name}"\nbus = "farm"\n{keys}\n'


def factor(row, name):
    return (row[f"{name}_pct"] or 0) / 100 * np.exp(1j * np.radians(row[f"{name}_angle_deg"] or 0))


def parts(path, name="u2"):
    return {row["name"]: factor(row, name) for row in rows("advise", path, "--bus", "farm")}


def near(expected):
    return pytest.approx(expected, abs=1e-9)


def test_one_load_on_a_symmetrical_line_causes_all_of_it(tmp_path):
    path = feeder(tmp_path, SYMMETRICAL, load("oven", f"conductors = [1]\np_kw = 8\n{IMPEDANCE}"))
    third_a = PHASE_V / (PHASE_V**2 / 8000 + SYMMETRICAL[0, 0]) / 3
    positive_v = PHASE_V - Z1 * third_a
    assert parts(path) == near({"oven": -Z1 * third_a / positive_v, "grid": 0})
    assert parts(path, "u0") == near({"oven": -Z0 * third_a / positive_v, "grid": 0})


def test_an_untransposed_line_and_a_balanced_impedance_that_lessens_it(tmp_path):
    path = feeder(tmp_path, UNTRANSPOSED, load("heater", f"p_kw = 30\n{IMPEDANCE}"))
    z = np.linalg.inv(TO_PHASES) @ UNTRANSPOSED @ TO_PHASES
    load_ohms = 400**2 / 30e3
    i = np.linalg.solve(z + load_ohms * np.eye(3), [0, PHASE_V, 0])
    positive_v = load_ohms * i[1]
    for row, name in ((2, "u2"), (0, "u0")):
        line = -z[row, 1] * i[1] / positive_v
        heater = -(z[row, 0] * i[0] + z[row, 2] * i[2]) / positive_v
        assert parts(path, name) == near({"grid-farm": line, "heater": heater, "grid": 0})
    ranked = rows("advise", path, "--show", "groups")
    assert [row["group"] for row in ranked] == ["asymmetry", "upstream", "load"]
    assert ranked[2]["u2_share_pct"] < 0


@pytest.mark.parametrize("source_ohms", [0, 0.05j])
def test_an_unbalanced_source_and_a_machine_that_lessens_it(tmp_path, source_ohms):
    source = "voltage_pu = [1, 0.97, 1.01]\n"
    source += "r_ohm = 0\nx_ohm = 0.05" if source_ohms else ""
    machine = """[[machine]]
name = "motor"
bus = "farm"
connection = "ungrounded_wye"
voltage_v = 400
rating_kva = 32
xd_pu = 1
xd_subtransient_pu = 0.2
control = "power"
p_kw = 0
"""
    path = feeder(tmp_path, SYMMETRICAL, machine, source)
    _, e1, e2 = np.linalg.solve(TO_PHASES, PHASE_V * BALANCED * [1, 0.97, 1.01])
    supply_ohms, motor_ohms = Z1 + source_ohms, 0.2j * 400**2 / 32e3
    absorbed = supply_ohms / (supply_ohms + motor_ohms)
    # The machine's total power is zero, so its positive sequence returns what the negative takes.
    v1 = e1 + supply_ohms * abs((1 - absorbed) * e2) ** 2 / motor_ohms / np.conj(e1)
    assert parts(path) == near({"grid": e2 / v1, "motor": -absorbed * e2 / v1})


def test_a_capacitor_that_has_lost_a_phase_is_named(tmp_path):
    bank = '[[capacitor]]\nname = "{}"\nbus = "farm"\nconductors = {}\nrating_kvar = 9\n'
    path = feeder(
        tmp_path, SYMMETRICAL, bank.format("whole", [1, 2, 3]) + bank.format("cut", [1, 2])
    )
    units = "".join(bank.format(phase, [phase]) for phase in (1, 2, 3))
    path.write_text(path.read_text() + units)
    found = rows("advise", path)
    assert [(row["name"], row["group"]) for row in found] == [
        ("cut+1+2+3", "asymmetry"),
        ("grid", "upstream"),
    ]
    assert found[0]["u2_share_pct"] == pytest.approx(100)


def test_the_worst_scenario_is_explained_unless_another_is_named(tmp_path):
    path = feeder(tmp_path, SYMMETRICAL, load("oven", "p_kw = 3") + load("car", "p_kw = 3"))
    batch = tmp_path / "batch.csv"
    batch.write_text("scenario,load,branch,p_kw\n0,oven,1,4\n1,car,2,9\n2,oven,1,2\n")
    for flags, expected in (((), (1, "car")), (("--scenario", 2), (2, "oven"))):
        (row,) = rows("advise", path, "--batch", batch, "--top", 1, *flags)
        assert (row["scenario"], row["name"]) == expected


def expect_sums(path, *flags):
    """The complex u2 and u0 are worked out here, from the voltages that `flow` gives."""
    found = rows("advise", path, *flags)
    nodes = [row for row in rows("flow", path) if row["bus"] == found[0]["bus"]][:3]
    volts = [row["voltage_v"] * np.exp(1j * np.radians(row["angle_deg"])) for row in nodes]
    zero, positive, negative = np.linalg.solve(TO_PHASES, volts)
    assert abs(sum(factor(row, "u2") for row in found) - negative / positive) < 1e-6, path
    if found[0]["u0_pct"] is not None:
        assert abs(sum(factor(row, "u0") for row in found) - zero / positive) < 1e-6, path
    return found


def test_the_causes_sum_to_the_unbalance_of_every_public_feeder(shared_data):
    scripts = shared_data / "networks" / "opendss"
    patterns = ("4Bus*/*.[dD][sS][sS]", "13Bus/*ckt.dss", "*/*Master*.dss", "NEV*/NEVMASTER.DSS")
    paths = sorted({path for pattern in patterns for path in scripts.glob(pattern)})
    assert len(paths) >= 15
    for path in paths:
        expect_sums(path)
    # Its 55 single-phase houses hang on symmetrical cables.
    houses = expect_sums(scripts / "LVTestCase" / "Master.dss", "--bus", 906)
    assert sum(row["u2_share_pct"] for row in houses if row["kind"] == "load") == pytest.approx(100)


def test_and_of_every_public_case_of_power_grid_model(shared_data):
    checked = 0
    for path in sorted((shared_data / "networks" / "pgm" / "power_flow").rglob("input.json")):
        if run("flow", path, status=(0, 1, 2)).returncode == 0:
            expect_sums(path)
            checked += 1
    assert checked >= 15


def test_a_meter_tells_upstream_from_downstream(tmp_path):
    emf = np.array([0.5j, 230, 2 - 1j])
    amperes = np.array([4 - 3j, 30 - 10j, 5 + 2j])
    volts = emf - np.array([Z0, Z1, Z1]) * amperes
    samples = sinusoids([*(TO_PHASES @ volts), *(TO_PHASES @ amperes)], 2700)
    path = write_csv(tmp_path / "meter.csv", samples)
    row = rows("advise", path, "--source-impedance", "0.2,0.1", "--zero-impedance", "0.8,0.4")[0]
    for name, k in (("u0", 0), ("u2", 2)):
        split = [factor(row, f"{side}_{name}") for side in ("upstream", "downstream")]
        assert split == pytest.approx([emf[k] / volts[1], (volts - emf)[k] / volts[1]], abs=1e-6)
    done = run("advise", path, "--source-impedance", "0.2,0.1", "--format", "csv")
    assert parse_rows(done.stdout)[0]["upstream_u0_pct"] is None
    assert "--zero-impedance" in done.stderr
    backwards = write_csv(tmp_path / "acb.csv", samples[:, [0, 2, 1, 3, 5, 4]])
    study = ("advise", backwards, "--source-impedance", "0.2,0.1")
    assert "--rotation acb" in run(*study, status=2).stderr.splitlines()[-1]
    assert rows(*study, "--rotation=acb")[0]["upstream_u2_pct"] == near(row["upstream_u2_pct"])


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("net.toml --bus frm", 'did you mean "farm"'),
        ("net.toml --scenario 1", "there is no scenario 1"),
        ("net.toml --source-impedance 1,1", "is for a recording"),
        ("net.toml --moves 0", "--moves: 0 is out of range"),
        ("net.toml --moves 2 --rating 5", "--rating: it does not apply"),
        ("net.toml --objective losses", "--show moves or filters"),
        ("net.toml --exclude frm", 'did you mean "farm"'),
        ("net.toml --rephased net.toml", "would overwrite"),
        ("net.toml --rephased new.dss", "ends in .toml"),
        ("net.toml --rating 0", "not above zero"),
        ("net.toml --rating 5 --target-u2 1", "one of the two"),
        ("volts.csv", "needs the supply's impedance"),
        ("volts.csv --source-impedance=-1,1", "resistance is negative"),
        ("volts.csv --moves 2", "is for a network"),
        ("volts.csv --source-impedance 1,1", "three currents"),
    ],
)
def test_bad_usage_is_explained(tmp_path, arguments, words):
    (tmp_path / "net.toml").write_text(NETWORK)
    write_csv(tmp_path / "volts.csv", sinusoids(230 * BALANCED, 1400), channels=("va", "vb", "vc"))
    assert words in run("advise", *arguments.split(), status=2, cwd=tmp_path).stderr
