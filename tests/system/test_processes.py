"""What every process has in common, and how `up` and `demo` start and stop them."""

import functools
import os
import re
import signal
import subprocess
from pathlib import Path

import grpc
import pytest
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from harness.cli import BIN, ROOT, parse_rows
from harness.lab import METRICS_PORTS, PORTS, SERVICES, listen, wait_for
from harness.messages import is_serving
from harness.signals import SIMULATOR, mains, write_csv, write_site

WORKSHOP = ROOT / "examples" / "workshop" / "site.toml"
COMMANDS = ("unbalance", "analyze", "compensate", "flow", "fault", "convert", "keys", "up", "demo")


def output_of(executable, *arguments):
    return subprocess.check_output([BIN / executable, *arguments], text=True, timeout=60)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(") ", 1)[1][0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def assert_ports_are_free(lab):
    for port in PORTS:
        listen(port + lab.offset).close()


@pytest.mark.parametrize("executable", ["evenphase", *(f"evenphase-{n}" for n in METRICS_PORTS)])
def test_help_has_examples_and_version_a_number(executable):
    assert re.search(rf"Examples:\n +{executable}\b", output_of(executable, "--help"))
    assert re.fullmatch(rf"{executable} \d+\.\d+\.\d+\n", output_of(executable, "--version"))


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_examples(command):
    assert f"Examples:\n  evenphase {command}" in output_of("evenphase", command, "--help")


@pytest.mark.parametrize("name", METRICS_PORTS)
def test_a_process_has_metrics_json_logs_and_a_clean_stop(lab, name):
    if name != "bus":
        lab.start("bus")
    program = lab.start(name, "--site", WORKSHOP)
    metrics = lab.metrics(name)
    assert metrics["evenphase_bus_connected"] == 1
    assert all(series.startswith("evenphase_") for series in metrics)
    assert program.stop() == 0
    log = program.log()
    assert (log[0]["event"], log[-1]["event"]) == ("started", "stopped")
    assert {(line["program"], line["level"]) for line in log} == {(f"evenphase-{name}", "info")}


@pytest.mark.parametrize(("name", "service"), [*SERVICES.items(), ("sequence", "HistoryService")])
def test_a_service_has_health_and_reflection(lab, name, service):
    program = lab.launch(f"evenphase-{name}")
    channel = lab.channel(name)
    serving = functools.partial(is_serving, channel)
    wait_for(lambda: '"serving"' in program.errors)
    assert (serving(""), serving(f"evenphase.v1.{service}"), serving("bus")) == (True, True, False)
    lab.start("bus")
    wait_for(lambda: serving("bus"))
    reflection = ProtoReflectionDescriptorDatabase(channel)
    assert f"evenphase.v1.{service}" in reflection.get_services()
    assert reflection.FindFileContainingSymbol(f"evenphase.v1.{service}").service[0].method


def test_a_watcher_is_told_of_a_stop_and_does_not_delay_it(lab):
    program = lab.launch("evenphase-sequence")
    watch = lab.client("sequence").WatchMeasurements()
    assert program.stop() == 0
    assert watch.code() == grpc.StatusCode.UNAVAILABLE


def test_a_variable_stands_in_for_a_flag(lab):
    lab.launch("evenphase-loadflow", EVENPHASE_SITE=str(WORKSHOP))
    assert lab.client("loadflow").ListNetworks().networks == ["village"]


def test_listening_beyond_loopback_needs_consent(lab):
    program = lab.launch("evenphase-bus", f"--bus-in=0.0.0.0:{5555 + lab.offset}")
    assert program.wait() == 2
    assert "--insecure" in program.errors


@pytest.mark.parametrize(
    ("command", "port"),
    [
        (["evenphase", "demo"], 5556),
        (["evenphase", "demo"], 50052),
        (["evenphase", "up", WORKSHOP], 9464),
        (["evenphase-bus"], 5555),
        (["evenphase-sequence"], 50051),
        (["evenphase-compensation"], 9463),
    ],
)
def test_a_taken_port_is_named_and_nothing_is_left(lab, command, port):
    with listen(port + lab.offset):
        program = lab.launch(*command)
        assert program.wait() == 2
    assert f"cannot listen on 127.0.0.1:{port + lab.offset}" in program.errors
    assert "--port-offset" in program.errors
    assert_ports_are_free(lab)


def test_the_demo_prints_addresses_and_a_live_table(lab):
    demo = lab.launch("evenphase", "demo", "--format=csv")
    children = demo.children()
    assert children.keys() == METRICS_PORTS.keys()
    assert f"gRPC 127.0.0.1:{50051 + lab.offset}" in demo.errors

    def filtered_rows():
        table = parse_rows(demo.output.rpartition("\n")[0])
        return [row for row in table if row["neutral_after_a"] is not None and row["bus_u2_pct"]]

    row = wait_for(filtered_rows)[0]
    assert row["frequency_hz"] == pytest.approx(49.98, abs=0.002)
    before = parse_rows(demo.output.rpartition("\n")[0])[0]
    assert before["worst_bus"] == "workshop"
    assert (before["filter"], before["neutral_after_a"]) == ("advisory", None)
    after = wait_for(lambda: filtered_rows()[1:])[0]
    assert after["filter"] == "armed"
    assert after["neutral_before_a"] == pytest.approx(before["neutral_before_a"], rel=0.05)
    assert after["neutral_after_a"] < 0.05 * before["neutral_before_a"]
    assert after["i2_pct"] < 1 < 10 < before["i2_pct"]
    assert after["i_thd_pct"] < 5 < 10 < before["i_thd_pct"]
    demo.process.send_signal(signal.SIGINT)
    assert demo.wait() == 0
    assert not any(map(is_running, children.values()))


def test_the_demo_shows_a_record_with_a_gap_and_no_variable_outranks_its_flags(lab):
    record = write_csv(lab.folder / "gap.csv", mains(10, 1400))
    record.write_text(
        record.read_text() + "".join(f"{3600 + n / 6400},0,0,0,0,0,0\n" for n in range(50))
    )
    arguments = ["demo", "--recording", record, "--format=csv"]
    demo = lab.launch("evenphase", *arguments, EVENPHASE_RECORDING="absent.csv")
    (row,) = wait_for(lambda: parse_rows(demo.output.rpartition("\n")[0]))
    assert row["frequency_hz"] == pytest.approx(50)


@pytest.mark.parametrize("command", [["evenphase", "demo"], ["evenphase-edge-agent", "--loop"]])
def test_ratio_flags_reach_the_live_stream(lab, command):
    if "--loop" in command:
        lab.start("bus")
        lab.start("sequence")
    record = write_csv(lab.folder / "record.csv", mains(10, 1400))
    lab.launch(*command, "--recording", record, "--voltage-ratio=2", "--current-ratio=1,-3,1")
    window = next(lab.client("sequence").WatchMeasurements()).measurement
    assert [phase.power.active_watts for phase in window.phases] == pytest.approx(
        [4600, -13800, 4600]
    )


def test_the_demo_refuses_recording_flags_without_a_recording(lab):
    demo = lab.launch("evenphase", "demo", "--voltage=1,2,3")
    assert demo.wait() == 2
    assert "add --recording" in demo.errors


def test_a_saved_demo_site_runs_under_up_for_the_given_time(lab):
    saved = lab.folder / "my site"
    record = ROOT / "examples" / "recordings" / "four-wire.csv"
    demo = lab.launch("evenphase", "demo", "--recording", record, "--save-site", saved, "--for=0")
    assert demo.wait() == 0, demo.errors
    up = lab.launch("evenphase", "up", saved / "site.toml", "--for=0.2")
    assert up.wait() == 0, up.errors
    assert not any(map(is_running, up.children().values()))


@pytest.mark.parametrize("name", ["bus", "loadflow", "edge-agent"])
def test_a_child_that_dies_is_named_and_stops_the_rest(lab, name):
    demo = lab.launch("evenphase", "demo")
    children = demo.children()
    os.kill(children[name], signal.SIGKILL)
    assert demo.wait() == 1
    assert re.search(rf"evenphase-{name} .* was killed by signal 9", demo.errors)
    assert not any(map(is_running, children.values()))


def test_no_child_outlives_a_killed_parent(lab):
    up = lab.launch("evenphase", "up", WORKSHOP)
    children = up.children()
    up.process.kill()
    assert up.wait() == -signal.SIGKILL
    wait_for(lambda: not any(map(is_running, children.values())))


def test_a_meter_on_an_unknown_load_stops_the_start(lab):
    site = write_site(lab.folder, SIMULATOR)
    site.write_text(site.read_text().replace('load = "farm"', 'load = "fram"'))
    up = lab.launch("evenphase", "up", site)
    assert up.wait() == 2
    assert re.search(r'site\.toml:7: load: .* no load named "fram"; did you mean "farm"', up.errors)
    assert_ports_are_free(lab)
