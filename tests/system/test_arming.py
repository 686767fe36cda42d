"""Arming, its audit log, `evenphase filter`, and what the edge makes of old setpoints."""

import time

from harness.cli import rows, run
from harness.lab import wait_for
from harness.messages import first, message, refusal
from harness.signals import SIMULATOR, write_site


def state_at(lab, name="compensation"):
    return lab.client(name).ListCompensators().states[0]


def edge(lab, series):
    return lab.metrics("edge-agent")[f"evenphase_edge_{series}"]


def test_the_command_line_arms_changes_and_lists_with_keys(lab):
    site = write_site(lab.folder)
    keys = lab.folder / "keys"
    run("keys", keys)
    common = ("--port-offset", lab.offset, "--keys", keys)
    assert "no compensation service answers" in run("filter", "arm", *common, status=1).stderr
    service = lab.launch("evenphase-compensation", "--site", site, "--keys", keys)
    wait_for(lambda: '"serving"' in service.errors)

    assert "is armed: pseudo" in run("filter", "arm", "--reason=trial", *common).stderr
    run("filter", "set", "--strategy=selective", "--goals=zero", "--harmonics=5,7", *common)
    run("filter", "set", "main", "--rating=40", "--priority=harmonics", *common)
    assert "negative" in run("filter", "set", "--rating=-1", *common, status=2).stderr
    assert 'mean "main"' in run("filter", "disarm", "mian", *common, status=2).stderr
    reader = (*common[:3], keys / "reader")
    assert "may only read" in run("filter", "disarm", *reader, status=1).stderr
    plan = "selective goals=zero harmonics=5,7"
    rated = f"{plan} rating_a=40 priority=harmonics,zero,negative,reactive"
    (status,) = rows("filter", "status", *reader)
    assert (status["state"], status["plan"], status["load_neutral_a"]) == ("armed", rated, None)
    run("filter", "disarm", *common)

    log = rows("filter", "log", *reader)
    assert [(row["who"], row["action"], row["after"], bool(row["refusal"])) for row in log] == [
        ("operator", "arm", "armed: pseudo", False),
        ("operator", "set", f"armed: {plan}", False),
        ("operator", "set", f"armed: {rated}", False),
        ("operator", "set", None, True),
        ("operator", "disarm", None, True),
        ("reader", "disarm", None, True),
        ("operator", "disarm", f"advisory: {rated}", False),
    ]
    assert (log[0]["before"], log[0]["reason"]) == ("advisory: pseudo", "trial")


def test_a_restart_comes_back_armed_unless_the_site_file_has_another_plan(lab):
    site = write_site(lab.folder)

    def start():
        return lab.start("compensation", "--site", site, until="/healthz")

    program, service = start(), lab.client("compensation")
    service.Arm(stream="main", expected_revision=0)
    assert "revision 1" in refusal(service.Arm, stream="main", expected_revision=0)
    assert "one line" in refusal(service.Arm, stream="main", reason="a\0b")
    goals = {"strategy": "STRATEGY_PQ", "goals": {"zero_sequence": True}}
    assert "only the selective" in refusal(service.SetPlan, stream="main", plan=goals)
    service.ListAudit()
    program.process.kill()
    program.wait()
    program = start()
    assert state_at(lab).armed
    assert program.stop() == 0

    site.write_text(site.read_text().replace("pseudo", "mapping"))
    start()
    assert (state_at(lab).armed, state_at(lab).plan.strategy) == (False, 1)
    page = service.ListAudit(page_size=3)
    rest = service.ListAudit(page_token=page.next_page_token)
    assert [entry.action for entry in rest.entries] == ["set", "reset"]
    assert page.entries[0].who.startswith("ipv4:127.0.0.1:")


def test_nothing_is_armed_without_an_audit_log_that_all_replicas_see(lab):
    site = write_site(lab.folder)
    lab.start("bus")
    lab.start("compensation", "--site", site, "--store=scratch")
    service = lab.client("compensation")
    assert service.Arm(stream="main").state.armed
    other = lab.replica("compensation")
    lab.start(other, "--site", site, "--store=none")
    assert "no store" in refusal(lab.client(other).Arm, stream="main")
    wait_for(lambda: not state_at(lab).armed)
    assert "scratch store" in refusal(service.Arm, stream="main")
    assert not lab.client(other).Disarm(stream="main").recorded


def test_any_replica_disarms_at_once_while_the_store_is_away(lab, postgres):
    site = write_site(lab.folder, SIMULATOR)
    site.write_text(site.read_text().replace('"pseudo"', '"pseudo", expiry_s = 60'))
    names = [lab.replica("compensation") for _ in range(2)]
    store = postgres.new_database()
    for name in ("bus", "sequence", "edge-agent"):
        lab.start(name, "--site", site)
    programs = {name: lab.start(name, "--site", site, EVENPHASE_STORE=store) for name in names}

    def shares(kind):
        return [lab.metrics(name)[f"evenphase_{kind}_names"] for name in names]

    wait_for(lambda: sum(shares("owned")) == 1 and shares("leased") == shares("owned"))
    owner, other = names if shares("owned")[0] else reversed(names)
    lab.client(other).Arm(stream="main")
    wait_for(lambda: edge(lab, "filter_active"))

    postgres.stop()
    try:
        assert refusal(lab.client(other).Arm, stream="main").startswith("UNAVAILABLE")
        assert state_at(lab, owner).armed
        answer = lab.client(other).Disarm(stream="main", reason="smoke")
        assert (answer.state.armed, answer.recorded) == (False, False)
        wait_for(lambda: edge(lab, 'filter_stops_total{cause="withdrawn"}'))
        wait_for(lambda: not state_at(lab, owner).armed)
        programs[other].process.kill()
    finally:
        postgres.start()
    waiting = "evenphase_compensation_audit_waiting"
    wait_for(lambda: not lab.metrics(owner)[waiting])
    entries = lab.client(owner).ListAudit().entries
    assert [(entry.action, entry.reason) for entry in entries] == [("arm", ""), ("disarm", "smoke")]
    assert not edge(lab, "filter_active")
    lab.client(owner).Arm(stream="main")
    wait_for(lambda: edge(lab, "filter_active"))


def test_the_edge_keeps_its_own_limits_and_takes_no_setpoint_twice(lab):
    site = write_site(lab.folder, "filter = { peak_a = 0.5 }" + SIMULATOR)
    lab.start("bus")
    agent = lab.start("edge-agent", "--site", site)
    bus = lab.bus("references/")

    def send(**fields):
        now = time.time_ns()
        dated = {"issue_time_unix_ns": now, "expiry_time_unix_ns": now + 59 * 10**9}
        setpoint = message("Setpoint")(stream="main", **dated, **fields)
        bus.publish("setpoints/main", setpoint)
        return setpoint

    def await_rejection(cause):
        wait_for(lambda: edge(lab, f'setpoints_rejected_total{{cause="{cause}"}}'))
        assert not edge(lab, "filter_active")

    plan = {"strategy": "STRATEGY_SINUSOIDAL", "limits": {"phase_peak_amperes": 1000}}
    sent = send(strategy="STRATEGY_SINUSOIDAL", plan=plan)
    _, frame = first(bus, lambda item: item[1].settled)
    currents = frame.currents
    assert (
        0.4 < max(map(abs, [*currents.a_amperes, *currents.b_amperes, *currents.c_amperes])) <= 0.5
    )

    send(withdrawn=True, armed_time_unix_ns=7)
    bus.publish("setpoints/main", sent)
    await_rejection("out_of_order")
    send(strategy="STRATEGY_PSEUDO", armed_time_unix_ns=7)
    await_rejection("disarmed")
    send(strategy="STRATEGY_SELECTIVE")
    await_rejection("invalid")
    assert agent.stop() == 0
    lab.start("edge-agent", "--site", site)
    bus.publish("setpoints/main", sent)
    await_rejection("earlier_run")
