"""`evenphase advise`: re-phasing and filters, against a search of the test's own, and OpenDSS."""

import numpy as np
import pytest
from opendssdirect import dss

from harness import opendss
from harness.cli import parse_rows, rows, run
from harness.european_day import EuropeanDay, moves_of
from harness.pgm import write_dataset
from harness.signals import BALANCED, LINE_OHMS, NETWORK, farm_volts
from harness.small_feeder import SmallFeeder

COLUMNS = {
    "unbalance": "u2_mean_pct",
    "zero": "u0_mean_pct",
    "neutral": "neutral_mean_a",
    "losses": "loss_mean_w",
}
PHASE_V = 400 / np.sqrt(3)


@pytest.mark.parametrize("seed", range(6))
def test_the_moves_equal_an_exhaustive_search(tmp_path, seed):
    feeder = SmallFeeder(seed)
    network, batch = feeder.write(tmp_path)
    most = 2 + seed // 2
    for objective, best in feeder.best(most).items():
        for search, proven in (("auto", "yes"), ("heuristic", "no")):
            flags = ("--moves", most, "--objective", objective, "--search", search)
            work = rows("advise", network, "--batch", batch, *flags, "--threads", 1)
            assert work[-1][COLUMNS[objective]] == pytest.approx(best, rel=1e-6), flags
            assert (work[-1]["proven_best"], len(work) <= most + 1) == (proven, True)
            phases = feeder.phases()
            for row in work:
                if row["name"]:
                    mover = int(row["name"][1:])
                    assert row["from_phase"][0] == "abc"[phases[mover]]
                    phases[mover] = "abc".index(row["to_phase"][0])
                for name, (value,) in feeder.figures(phases).items():
                    assert row[COLUMNS[name]] == pytest.approx(value, rel=1e-6)


def test_the_european_feeder_beats_the_rule_of_thumb_and_opendss_agrees(tmp_path, shared_data):
    """Every fifteenth minute. tests/bench/rephase_day.py does the same for all of them."""
    day = EuropeanDay(shared_data, tmp_path, step_min=15)
    work = rows("advise", day.script, "--moves", 5)
    assert len(work) == 6
    for count in (0, 2, 5):
        peer = day.in_opendss(moves_of(work)[:count])
        assert {name: work[count][name] for name in peer} == pytest.approx(peer, rel=1e-5)
    for at_peak in (False, True):
        by_rule = day.in_opendss(day.rule_of_thumb(5, at_peak))
        assert work[-1]["u2_mean_pct"] < by_rule["u2_mean_pct"]


def test_opendss_agrees_on_laterals_behind_regulators(tmp_path, shared_data):
    case = shared_data / "networks" / "opendss" / "123Bus"
    better = tmp_path / "better.toml"
    work = rows("advise", case / "IEEE123Master.dss", "--moves", 3, "--rephased", better)
    assert "lateral" in [row["kind"] for row in work]
    codes = (case.parent / "IEEELineCodes.DSS").read_text("latin-1")
    (tmp_path / "ieeelinecodes.dss").write_text(opendss.for_peer(codes), "latin-1")
    opendss.load_in_peer(opendss.copy_for_peer(case, tmp_path / "peer") / "ieee123master.dss")
    for row in work[1:]:
        nodes = ".".join(str("abc".index(phase) + 1) for phase in row["to_phase"])
        bus = str(row["bus"]).removesuffix(".0")
        kind = "line" if row["kind"] == "lateral" else "load"
        dss(f"edit {kind}.{row['name']} bus1={bus}.{nodes}")
    volts = opendss.solve_in_peer()
    whole = [bus for bus, _ in volts if all((bus, node) in volts for node in (1, 2, 3))]
    phases = np.array([[volts[bus, node] for node in (1, 2, 3)] for bus in whole])
    u2_pct = 100 * max(abs(phases @ BALANCED) / abs(phases @ BALANCED.conj()))
    assert work[-1]["u2_mean_pct"] == pytest.approx(u2_pct, rel=1e-4)
    assert work[-1]["loss_mean_w"] == pytest.approx(dss.Circuit.Losses()[0], rel=1e-4)
    (written,) = rows("flow", better, "--show", "summary")
    assert written["worst_u2_pct"] == pytest.approx(u2_pct, rel=1e-4)


SCRIPT = """new circuit.c bus1=grid basekv=12.47
new line.main grid a length=9
new line.pair a.1.3 two.1.3 phases=2
new load.on_pair bus1=two.1 phases=1 kv=7.2 kw=90
new line.spur a.1 spur.1 phases=1
new transformer.pole phases=1 windings=3 buses=[spur.1 house.1.0 house.0.2] kvs=[7.2 .12 .12]
new load.leg bus1=house.1 phases=1 kv=0.12 kw=200 model=2
new line.out a.1 ring.1 phases=1
new line.back ring.1 two.1 phases=1
new load.in_ring bus1=ring.1 phases=1 kv=7.2 kw=300
new load.whole bus1=a kw=500
set voltagebases=[12.47 0.208]
calcvoltagebases
"""


def test_only_what_can_be_moved_is(tmp_path):
    script, better = tmp_path / "net.dss", tmp_path / "better.toml"
    script.write_text(SCRIPT)

    def advice(*flags):
        done = run("advise", script, "--moves", 9, "--format", "csv", *flags)
        work = parse_rows(done.stdout)[1:]
        return {(row["kind"], row["name"], row["to_phase"]) for row in work}, done.stderr

    # The spur has two targets, and the load on two phases one: 3 * 2 plans, less the empty one.
    moves, notes = advice("--rephased", better)
    assert moves == {("lateral", "spur", "b"), ("load", "on_pair", "c")}
    assert "all 5 plans" in notes
    nodes = {(row["bus"], row["conductor"]) for row in rows("flow", better)}
    assert {node for node in nodes if node[0] in ("spur", "house")} == {
        ("spur", 2),
        ("house", 1),
        ("house", 2),
    }
    assert advice("--exclude", "leg")[0] == {("load", "on_pair", "c")}
    moves, notes = advice("--exclude", "spur,on_pair")
    assert (moves, "nothing can be moved" in notes) == (set(), True)


def test_a_load_of_power_grid_model_moves_if_it_keeps_to_one_phase(tmp_path):
    line = {"r1": 0.2, "x1": 0.1, "c1": 0, "tan1": 0, "r0": 0.2, "x0": 0.1, "c0": 0, "tan0": 0}
    line |= {"id": 3, "from_node": 1, "to_node": 2, "from_status": 1, "to_status": 1}
    house = {"node": 2, "status": 1, "type": 0, "q_specified": [0] * 3, "p_specified": [3e3, 0, 0]}
    write_dataset(
        tmp_path / "input.json",
        {
            "node": [{"id": 1, "u_rated": 400}, {"id": 2, "u_rated": 400}],
            "line": [line],
            "source": [{"id": 4, "node": 1, "status": 1, "u_ref": 1, "sk": 1e20}],
            "asym_load": [house | {"id": number} for number in (5, 6, 7)],
        },
    )
    # The last changes the source too, and so has a network of its own.
    updates = [
        {"asym_load": [{"id": 5, "p_specified": [3e3, 1, 0]}]},
        {"source": [{"id": 4, "u_ref": 1.05}]},
    ]
    write_dataset(tmp_path / "update.json", updates, "update")
    study = ("advise", tmp_path / "input.json", "--batch", tmp_path / "update.json")
    work = rows(*study, "--moves", 3)
    assert {row["name"] for row in work[1:]} == {6, 7}
    assert {row["to_phase"] for row in work[1:]} == {"b", "c"}
    assert work[-1]["u2_peak_pct"] < 1e-3 < work[0]["u2_mean_pct"]
    assert rows(*study, "--show", "filters")[1]["u2_peak_pct"] < 1e-5


def farm(folder, text=NETWORK):
    path = folder / "farm.toml"
    path.write_text(text.replace("p_kw = 3", "p_kw = [9, 0, 0]"))
    return path


def test_a_four_wire_filter_shares_one_phase_s_power_among_three(tmp_path):
    before, place, at_source = rows("advise", farm(tmp_path), "--show", "filters")
    volts = farm_volts(3000)
    assert (place["bus"], place["proven_best"]) == ("farm", "yes")
    assert place["filter_a"] == pytest.approx(6000 / volts, rel=1e-6)
    assert place["filter_neutral_a"] == pytest.approx(9000 / volts, rel=1e-6)
    assert place["filter_kva"] == pytest.approx(3 * PHASE_V * 6 / volts, rel=1e-6)
    assert place["loss_mean_w"] == pytest.approx(3 * LINE_OHMS.real * (3000 / volts) ** 2, rel=1e-6)
    assert max(place["u2_peak_pct"], place["u0_peak_pct"], place["neutral_peak_a"]) < 1e-4
    assert at_source["u2_mean_pct"] == pytest.approx(before["u2_mean_pct"])


def test_a_three_wire_filter_a_rating_and_a_target(tmp_path):
    study = ("advise", farm(tmp_path), "--candidates", "farm")
    before, three_wire = rows(*study, "--three-wire")
    assert three_wire["u2_peak_pct"] < 1e-5
    assert three_wire["filter_neutral_a"] == 0
    assert three_wire["neutral_mean_a"] == pytest.approx(before["neutral_mean_a"], rel=0.02)
    # Each ampere of negative sequence that is left makes the line's own drop.
    _, rated = rows(*study, "--three-wire", "--rating", 5)
    assert rated["filter_a"] == pytest.approx(5)
    left_a = rated["neutral_mean_a"] / 3 - 5
    assert rated["u2_mean_pct"] == pytest.approx(100 * abs(LINE_OHMS) * left_a / PHASE_V, rel=0.02)
    _, sized = rows(*study, "--three-wire", "--target-u2", rated["u2_peak_pct"])
    assert (sized["meets_target"], sized["filter_a"]) == ("yes", pytest.approx(5, rel=2e-3))
    assert sized["u2_peak_pct"] <= rated["u2_peak_pct"]
    assert len(rows(*study, "--target-u2", 5)) == 1
    assert rows(*study[:3], "grid", "--target-u2", 0.1)[1]["meets_target"] == "no"


def test_a_smaller_filter_meets_a_target_that_a_whole_one_misses(tmp_path):
    # The source is high on the loaded phase, and a whole filter would lay that bare.
    path = farm(tmp_path, NETWORK.replace("= 400", "= 400, voltage_pu = [1.025, 1, 1]"))
    study = ("advise", path, "--bus", "farm", "--candidates", "farm", "--three-wire")
    before, whole = rows(*study)
    _, rated = rows(*study, "--rating", 1)
    assert rated["u2_peak_pct"] < min(before["u2_peak_pct"], whole["u2_peak_pct"])
    _, sized = rows(*study, "--target-u2", rated["u2_peak_pct"])
    assert (sized["meets_target"], sized["filter_a"]) == ("yes", pytest.approx(1, rel=5e-3))


def test_a_bus_that_rotates_backwards_is_no_guide(tmp_path):
    crossed = "[[line]]\nconductors = [1, 2, 3]\nto_conductors = [1, 3, 2]"
    path = farm(tmp_path, NETWORK.replace("[[line]]", crossed))
    for flags in (["--moves=1"], ["--moves=1", "--objective=zero"], ["--show=filters"]):
        assert "would unbalance it" in run("advise", path, *flags, status=2).stderr
    losses = ("advise", path, "--show=filters", "--objective=losses")
    assert "at 1 of 2 buses" in run(*losses).stderr
    assert "every candidate" in run(*losses, "--candidates=farm", status=2).stderr


def test_a_filter_in_a_mesh_cancels_only_its_own_bus_s_loads(tmp_path):
    line = NETWORK[NETWORK.index("[[line]]") :]
    ring = NETWORK.replace('"farm"]', '"farm", "mill"]')
    ring += line.replace('"grid"', '"mill"') + line.replace('"farm"', '"mill"')
    places = rows("advise", farm(tmp_path, ring), "--show", "filters")
    assert [row["bus"] for row in places[1:]] == ["farm", "grid"]
    assert places[1]["u2_peak_pct"] < 1e-5


def test_a_filter_sits_on_any_circuit_s_transformer_and_its_neutral(shared_data):
    script = shared_data / "networks" / "opendss" / "NEVTestCase" / "NEVMASTER.DSS"
    before, place = rows("advise", script, "--candidates", "ckt3-load", "--bus", "ckt3-load")
    assert place["neutral_peak_a"] < 1e-5 * before["neutral_peak_a"]
    assert place["filter_neutral_a"] == pytest.approx(before["neutral_peak_a"], rel=0.2)
