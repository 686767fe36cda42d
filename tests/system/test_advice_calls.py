"""The gRPC calls for advice, and the prediction of what a filter does to a live network."""

import itertools

import numpy as np
import pytest

from harness.bus import pack
from harness.lab import wait_for
from harness.messages import refusal
from harness.signals import BALANCED, LINE_OHMS, NETWORK, farm_volts, mains, write_site
from harness.small_feeder import SmallFeeder

# One window, and enough of the next for the interpolation.
WINDOW = 1280 + 64
AMPERES = np.array([40 - 10j, 20, -5])
PHASE_V = 400 / np.sqrt(3)


def powers(values_va):
    return [{"active_watts": s.real, "reactive_vars": s.imag} for s in np.asarray(values_va) + 0j]


def expect_farm(figures, power_va):
    """Each phase of NETWORK is a circuit of its own, with a closed form."""
    size = farm_volts(power_va)
    volts = BALANCED * PHASE_V * size / (size + LINE_OHMS * np.conj(power_va) / size)
    positive = abs(volts @ BALANCED.conj())
    assert figures.negative_ratio == pytest.approx(abs(volts @ BALANCED) / positive, abs=1e-7)
    assert figures.zero_ratio == pytest.approx(abs(volts.sum()) / positive, abs=1e-7)
    assert figures.worst_negative_ratio == pytest.approx(figures.negative_ratio, abs=1e-12)
    loss_w = LINE_OHMS.real * np.sum(abs(power_va / size) ** 2)
    assert figures.loss_watts == pytest.approx(loss_w, rel=1e-5)
    assert figures.lowest_voltage_pu == pytest.approx(size.min() / PHASE_V, rel=1e-6)
    assert [node.voltage.rms for node in figures.bus.nodes] == pytest.approx(size, rel=1e-6)


def test_every_replica_predicts_from_the_meters(lab):
    site = write_site(lab.folder, network="stale_after_s = 600")
    names = ("loadflow", lab.replica("loadflow"))
    for name in ("bus", "sequence", *names):
        lab.start(name, "--site", site)
    drawn_va = 230 * AMPERES.conj()
    balanced_va = np.full(3, drawn_va.real.mean())
    waiting = lab.client("loadflow").PredictFilter(stream="main", phases=powers(balanced_va))
    assert (waiting.stale, waiting.stale_streams) == (True, ["main"])
    expect_farm(waiting.before, np.full(3, 1000.0))

    bus = lab.bus()
    clients = [lab.client(name) for name in names]
    epochs = itertools.count(1)

    def both_are_fresh():
        # A window can be missed while the replicas settle which of them owns the network.
        bus.publish("samples/main", pack("main", mains(AMPERES, WINDOW), epoch=next(epochs)))
        return not any(client.GetState(network="feeder").state.stale for client in clients)

    wait_for(both_are_fresh)
    for client in clients:
        answer = client.PredictFilter(stream="main", phases=powers(balanced_va))
        assert (answer.network, answer.load, answer.stale) == ("feeder", "farm", False)
        assert answer.before.worst_negative_bus == "farm"
        expect_farm(answer.before, drawn_va)
        expect_farm(answer.after, balanced_va)


def test_a_prediction_takes_both_powers_and_refuses_what_does_not_fit(lab):
    site = write_site(lab.folder)
    one_phase = NETWORK.replace("p_kw = 3", "conductors = [1], p_kw = 3")
    (lab.folder / "single.toml").write_text(one_phase)
    meter = 'meter = [{ stream = "main", load = "farm" }]'
    site.write_text(f'{site.read_text()}[[network]]\nname = "s"\nfile = "single.toml"\n{meter}\n')
    for name in ("bus", "loadflow"):
        lab.start(name, "--site", site)
    predict = lab.client("loadflow").PredictFilter
    before, after = np.array([9000, 0, 300j]), np.array([5000, 2000, 2000 + 0j])
    answer = predict(stream="main", phases=powers(after), phases_before=powers(before))
    assert not answer.stale
    expect_farm(answer.before, before)
    expect_farm(answer.after, after)
    for fields, code, words in [
        ({"stream": "other"}, "NOT_FOUND", "no network meters"),
        ({"network": "none"}, "NOT_FOUND", "network"),
        ({"phases": powers([1, 2])}, "INVALID_ARGUMENT", "three finite"),
        ({"phases": powers([1, 2, np.nan])}, "INVALID_ARGUMENT", "three finite"),
        ({"network": "s"}, "INVALID_ARGUMENT", "no conductor 2"),
        ({"phases": powers([1e7] * 3)}, "FAILED_PRECONDITION", "farm"),
    ]:
        text = refusal(predict, **{"stream": "main", "phases": powers(after)} | fields)
        assert text.startswith(code)
        assert words in text


def bundle_of(network, batch):
    files = [{"path": path.name, "content": path.read_bytes()} for path in (network, batch)]
    return {"bundle": {"files": files, "batch_path": batch.name}}


def phasor(value):
    return {"rms": abs(value), "angle_degrees": np.degrees(np.angle(value))}


def complex_of(factor):
    return factor.ratio * np.exp(1j * np.radians(factor.angle_degrees))


@pytest.fixture
def loadflow(lab):
    site = write_site(lab.folder)
    site.write_text(site.read_text() + "[loadflow]\nmost_solves = 1\n")
    lab.start("loadflow", "--site", site, until="/healthz")
    return lab.client("loadflow")


def test_advice_on_an_uploaded_network(lab, loadflow):
    feeder = SmallFeeder(1)
    network = bundle_of(*feeder.write(lab.folder))
    found = loadflow.FindCauses(network=network, bus="b3", scenario=2)
    assert (found.bus, found.scenario) == ("b3", 2)
    for causes in (found.causes, found.groups):
        total = sum(complex_of(cause.negative.factor) for cause in causes)
        assert total == pytest.approx(complex_of(found.negative_factor), abs=1e-9)
        assert sum(cause.zero.share_ratio for cause in causes) == pytest.approx(1)

    plan = loadflow.PlanRephasing(
        network=network, most_moves=2, objective="ADVICE_OBJECTIVE_LOSSES", with_network_text=True
    )
    assert (plan.proven_best, plan.plans_solved, plan.scenario_count) == (True, 12 + 60, 3)
    assert plan.moves[-1].after.loss_watts.mean == pytest.approx(feeder.best(2)["losses"])
    network["bundle"]["files"][0]["content"] = plan.network_text.encode()
    losses = [step.solution.loss.active_watts for step in loadflow.SolveBatch(network=network)]
    assert np.mean(losses) == pytest.approx(feeder.best(2)["losses"])

    placed = loadflow.PlaceFilter(network=network, rating_amperes=4, most_places=2)
    assert [place.phase_amperes for place in placed.places] == pytest.approx([4, 4])
    assert placed.places[0].rating_volt_amperes == pytest.approx(3 * PHASE_V * 4)
    assert placed.places[0].after.negative_ratio.mean < placed.before.negative_ratio.mean

    named = {"network": {"network_name": "feeder"}}
    assert refusal(loadflow.FindCauses, network={"network_name": "x"}).startswith("NOT_FOUND")
    assert "INVALID_ARGUMENT: most_moves" in refusal(loadflow.PlanRephasing, **named, most_moves=0)
    assert "rating_amperes" in refusal(loadflow.PlaceFilter, **named, rating_amperes=np.nan)
    assert "objective" in refusal(loadflow.PlaceFilter, **named, objective=9)


def test_a_search_ends_with_its_deadline_and_frees_its_slot(loadflow):
    houses = "".join(
        f'{{ name = "h{k}", bus = "farm", conductors = [1], p_kw = 0.1 }},' for k in range(80)
    )
    text = NETWORK.replace("load = [", "load = [" + houses)
    text += "[time_series]\nsteps = 100\nstep_s = 60\n"
    network = {"bundle": {"files": [{"path": "a.toml", "content": text.encode()}]}}
    assert loadflow.ListNetworks().networks
    search = loadflow.PlanRephasing.begin(
        timeout_s=0.3, network=network, search="REPHASING_SEARCH_EXHAUSTIVE"
    )
    assert search.code().name == "DEADLINE_EXCEEDED"
    assert loadflow.FindCauses(network={"network_name": "feeder"}).causes


def test_phasors_at_a_meter_are_split(loadflow):
    amperes = np.array([30, 0, 0])
    volts = 230 * BALANCED + 2 * BALANCED.conj() - LINE_OHMS * amperes
    fields = {"voltages": map(phasor, volts), "currents": map(phasor, amperes)}
    fields = {name: list(values) for name, values in fields.items()}
    ohms = {"resistance_ohms": LINE_OHMS.real, "reactance_ohms": LINE_OHMS.imag}
    answer = loadflow.SplitAtMeter(**fields, negative_impedance=ohms, zero_impedance=ohms)
    positive_v = 230 - 10 * LINE_OHMS
    assert complex_of(answer.negative.upstream.factor) == pytest.approx(2 / positive_v)
    assert complex_of(answer.negative.downstream.factor) == pytest.approx(
        -10 * LINE_OHMS / positive_v
    )
    assert answer.zero.downstream.share_ratio == pytest.approx(1)
    assert "negative_impedance" in refusal(loadflow.SplitAtMeter, **fields)
    assert "voltages" in refusal(loadflow.SplitAtMeter, negative_impedance=ohms)
