"""The gRPC calls for advice, and the prediction of what a filter does to a live network."""

import itertools

import numpy as np
import pytest

from harness.bus import pack
from harness.lab import wait_for
from harness.messages import refusal
from harness.signals import BALANCED, LINE_OHMS, NETWORK, farm_volts, mains, write_site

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
