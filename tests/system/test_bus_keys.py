"""`evenphase keys`, and what a bus with keys admits and refuses."""

import json
import shutil
import socket
import stat

import pytest
import zmq

from harness.cli import ROOT, parse_rows, run
from harness.keys import Sockets, await_refusals, next_topic, refusals, send
from harness.lab import METRICS_PORTS, wait_for
from harness.messages import message

WORKSHOP = ROOT / "examples" / "workshop" / "site.toml"
CURVE_FILES = {"curve.key", "curve.pub", "bus.pub"}
TLS_FILES = {"ca.crt", "tls.crt", "tls.key"}
# The programs take only the full dotted form for loopback, so this one counts as open to others,
# and yet binds 127.0.0.1.
NOT_KNOWN_AS_LOOPBACK = "127.1"


@pytest.fixture(scope="module")
def made_keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("made") / "keys"
    run("keys", folder, "--site", WORKSHOP, "--agent", "a,ab", "--host", "meters.example")
    return folder


@pytest.fixture
def keys(made_keys, tmp_path):
    return shutil.copytree(made_keys, tmp_path / "keys")


@pytest.fixture
def sockets(lab):
    with Sockets(lab) as opened:
        yield opened


def contents(folder):
    return {str(p.relative_to(folder)): p.read_text() for p in folder.rglob("*") if p.is_file()}


def secrets_in(folder):
    lines = (line for path in folder.rglob("*.key") for line in path.read_text().splitlines())
    return {line for line in lines if len(line) >= 40}


def listed(folder):
    return json.loads(run("keys", folder, "--list", "--format=json").stdout)


def refusal_of(program):
    """The cause and the remedy that a process logs when the bus will not have it."""
    wait_for(lambda: "bus refuses this process" in program.errors and program.errors[-1] == "\n")
    line = next(line for line in program.log() if line["event"] == "bus refuses this process")
    return f"{line['cause']}; {line['remedy']}"


def agent(lab, *flags):
    return lab.launch("evenphase-edge-agent", "--site", WORKSHOP, *flags)


def test_each_identity_has_a_private_folder_with_only_its_own_secrets(made_keys):
    layout = {own.name: {file.name for file in own.iterdir()} for own in made_keys.iterdir()}
    clients = ("sequence", "loadflow", "compensation", "reader", "operator")
    assert layout == {
        "authority": {"ca.crt", "ca.key", "hosts.toml"},
        "bus": {"curve.key", "curve.pub", "allowed.toml"},
        **dict.fromkeys(("agent-workshop", "agent-a", "agent-ab"), CURVE_FILES),
        **dict.fromkeys(clients, CURVE_FILES | TLS_FILES),
    }
    for path in (made_keys, *made_keys.rglob("*")):
        assert stat.S_IMODE(path.stat().st_mode) == (0o700 if path.is_dir() else 0o600), path
    secrets = [path.read_text() for path in made_keys.rglob("*.key")]
    assert len(set(secrets)) == len(secrets)
    for path in made_keys.rglob("curve.key"):
        public = path.with_suffix(".pub").read_bytes().strip()
        assert zmq.curve_public(path.read_bytes().strip()) == public


def test_a_second_run_adds_what_is_missing_and_overwrites_nothing(keys):
    before = contents(keys)
    (keys / "reader" / "bus.pub").unlink()
    shutil.move(keys / "authority", keys.parent / "safe")
    done = run("keys", keys, "--site", WORKSHOP, "--agent", "new", "--format", "csv")
    shutil.move(keys.parent / "safe", keys / "authority")
    after = contents(keys)
    assert after.pop("bus/allowed.toml").startswith(before.pop("bus/allowed.toml"))
    assert after.keys() - before.keys() == {f"agent-new/{name}" for name in CURVE_FILES}
    assert before.items() <= after.items()
    assert parse_rows(done.stdout)[-1]["streams"] == "new"
    assert not [secret for secret in secrets_in(keys) if secret in done.stdout + done.stderr]


def test_renewing_replaces_only_certificates_and_a_new_host_needs_it(keys):
    before = contents(keys)
    assert "--renew" in run("keys", keys, "--host", "other.example", status=2).stderr
    assert "host" in run("keys", keys, "--renew", "--host", "no host", status=2).stderr
    assert contents(keys) == before
    run("keys", keys, "--renew")
    changed = {name for name, text in contents(keys).items() if text != before[name]}
    assert changed == {name for name in before if "/tls." in name}
    shutil.rmtree(keys / "authority")
    assert "authority's key is missing" in run("keys", keys, "--renew", status=2).stderr


def test_a_revoked_key_stays_revoked_until_it_is_replaced(keys):
    def states():
        return [row["on_bus"] for row in listed(keys) if row["name"] == "agent-a"]

    assert 'did you mean "agent-ab"' in run("keys", keys, "--revoke=agent-abb", status=2).stderr
    run("keys", keys, "--revoke", "agent-a")
    assert "is not admitted" in run("keys", keys, "--agent", "a").stderr
    assert states() == ["revoked"]
    shutil.rmtree(keys / "agent-a")
    run("keys", keys, "--agent", "a")
    assert states() == ["revoked", "admitted"]


def test_revoking_an_operator_says_that_its_certificate_still_works(keys):
    assert "gRPC" not in run("keys", keys, "--revoke", "agent-a").stderr
    assert "gRPC still accepts its certificate" in run("keys", keys, "--revoke=operator").stderr


@pytest.mark.parametrize("name", ["bus", "agent-a", "authority"])
def test_no_second_set_of_keys_is_made_in_a_subfolder(keys, name):
    before = contents(keys)
    assert "the folder above it" in run("keys", keys / name, "--agent=new", status=2).stderr
    assert contents(keys) == before


def test_the_demo_closes_its_loop_with_keys_and_logs_no_secret(lab, keys):
    demo = lab.launch("evenphase", "demo", "--keys", keys, "--log-level=debug", "--format=csv")

    def filtered_rows():
        assert demo.process.poll() is None, demo.errors
        table = parse_rows(demo.output.rpartition("\n")[0])
        return [row for row in table if row["neutral_after_a"] is not None and row["bus_u2_pct"]]

    row = wait_for(filtered_rows)[0]
    assert row["neutral_after_a"] < 5 < 20 < row["neutral_before_a"]
    answered = 'evenphase_compensation_loadflow_calls_total{result="answered"}'
    wait_for(lambda: lab.metrics("compensation")[answered])
    counts = {name: n for name, n in lab.metrics("bus").items() if "refusals" in name}
    assert set(counts.values()) == {0}, counts
    shown = "".join(lab.get(name, "/metrics")[1] for name in METRICS_PORTS)
    assert demo.stop() == 0
    assert '"security":"CURVE"' in demo.errors
    assert not [secret for secret in secrets_in(keys) if secret in shown + demo.errors]


def test_up_takes_the_keys_of_the_site(lab, keys):
    site = keys.parent / "site.toml"
    shutil.copy(WORKSHOP.with_name("network.toml"), keys.parent)
    site.write_text('keys = "keys"\n' + WORKSHOP.read_text())
    up = lab.launch("evenphase", "up", site, "--for=0")
    assert up.wait() == 0, up.errors
    assert '"security":"CURVE"' in up.errors


def test_a_key_publishes_only_what_its_role_allows(lab, keys, sockets):
    bus = lab.start("bus", "--keys", keys)
    reader = sockets.subscriber(keys / "reader", "")
    forged = message("Setpoint")(stream="a").SerializeToString()
    for name in ("agent-a", "sequence", "loadflow", "reader", "operator"):
        send(sockets.publisher(keys / name, ""), "setpoints/a", forged)
    own = sockets.publisher(keys / "agent-a", "")
    for topic in ("samples/ab", "replays/ab", "samples/", "samples/a/"):
        send(own, topic)
    send(own, "only/setpoints/a/", forged)
    await_refusals(lab, "role", 6)
    send(own, "samples/a")
    assert next_topic(reader) == "samples/a"
    send(sockets.publisher(keys / "compensation", ""), "setpoints/a", b"true")
    assert reader.recv_multipart() == [b"setpoints/a", b"true"]
    assert (refusals(lab, "role"), refusals(lab, "other_stream")) == (6, 4)
    logged = next(line for line in bus.log() if line.get("reason") == "other_stream")
    assert (logged["key"], logged["topic"]) == ("agent-a", "samples/ab")


def test_an_agent_hears_its_own_stream_and_no_other(lab, keys, sockets):
    lab.start("bus", "--keys", keys)
    own = sockets.subscriber(keys / "agent-a", "only/setpoints/a/")
    reader = sockets.subscriber(keys / "reader", "setpoints/")
    service = sockets.publisher(keys / "compensation", "setpoints/a", "setpoints/")
    prefixes = ("", "setpoints/", "setpoints/a", "only/setpoints/a", "only/setpoints/ab/")
    others = [sockets.subscriber(keys / "agent-a", prefix) for prefix in prefixes]

    def refused_under_traffic():
        for _ in range(100):
            send(service, "setpoints/ab")
        assert {next_topic(reader) for _ in range(100)} == {"setpoints/ab"}
        # Polling also lets them subscribe again after each refusal.
        assert not any(other.poll(0) for other in others)
        return refusals(lab, "subscription") >= 3 * len(others)

    wait_for(refused_under_traffic)
    send(service, "setpoints/a", b"mine")
    assert own.recv_multipart() == [b"only/setpoints/a/", b"mine"]
    assert not any(other.poll(0) for other in others)


def test_an_agent_has_few_subscriptions(lab, keys, sockets):
    lab.start("bus", "--keys", keys)
    reader = sockets.subscriber(keys / "reader", "samples/")
    publisher = sockets.publisher(keys / "agent-ab", "samples/")
    own_id = next(r["id"] for r in listed(keys) if r["name"] == "agent-a")
    greedy = sockets.open(zmq.XSUB, keys / "agent-a")
    for n in range(19):
        greedy.send(f"\1heartbeats/{own_id}/{n}".encode())
    await_refusals(lab, "subscription")
    send(publisher, "samples/ab")
    assert next_topic(reader) == "samples/ab"


def test_a_key_is_added_and_revoked_without_a_restart(lab, keys, sockets):
    bus = lab.start("bus", "--keys", keys)
    run("keys", keys, "--agent", "new")
    wait_for(lambda: bus.errors.count("allow-list read") == 2)
    reader = sockets.subscriber(keys / "reader", "samples/")
    listener = sockets.subscriber(keys / "agent-new", "only/setpoints/new/")
    closed = listener.get_monitor_socket(zmq.EVENT_DISCONNECTED)
    closed.rcvtimeo = listener.rcvtimeo
    new = sockets.publisher(keys / "agent-new", "samples/", "setpoints/new")
    send(new, "samples/new")
    assert next_topic(reader) == "samples/new"

    run("keys", keys, "--revoke", "agent-new")
    closed.recv_multipart()
    listener.disable_monitor()
    await_refusals(lab, "revoked_key")  # The listener's next attempt.
    listener.close()
    for _ in range(100):
        send(new, "samples/new")
    await_refusals(lab, "revoked_key", 101)

    (keys / "bus" / "allowed.toml").write_text('version = 1\n[[key]]\nnmae = "x"\n')
    wait_for(lambda: "allowed.toml:3" in bus.errors)
    assert lab.metrics("bus")["evenphase_bus_allow_list_valid"] == 0
    send(sockets.publisher(keys / "agent-a", "samples/"), "samples/a")
    assert next_topic(reader) == "samples/a"
    assert bus.errors.count('"reason":"revoked_key"') < 50


@pytest.mark.parametrize(
    ("case", "reason", "said"),
    [
        ("unlisted", "unknown_key", "is not on the bus's allow-list"),
        ("no keys", "handshake", "the bus has keys"),
        ("plain bus", "handshake", "give both their --keys from one folder"),
        ("another bus", "handshake", "or others than these"),
        ("another stream", "subscription", "but not to this process's topics"),
    ],
)
def test_a_refused_process_says_why_and_is_counted(lab, keys, case, reason, said):
    own = keys / ("agent-a" if case == "another stream" else "agent-workshop")
    if case in ("unlisted", "another bus"):
        public, secret = zmq.curve_keypair()
        name, key = ("curve.key", secret) if case == "unlisted" else ("bus.pub", public)
        (own / name).write_bytes(key)
    bus = lab.start("bus", "--log-level=debug", *(() if case == "plain bus" else ("--keys", keys)))
    refused = agent(lab, "--log-level=debug", *(() if case == "no keys" else ("--keys", own)))
    assert said in refusal_of(refused)
    await_refusals(lab, reason)
    assert lab.get("edge-agent", "/readyz")[0] == 503
    assert lab.metrics("bus")['evenphase_bus_messages_total{kind="samples"}'] == 0
    assert not [secret for secret in secrets_in(keys) if secret in bus.errors + refused.errors]


@pytest.mark.parametrize(
    ("name", "owner"), [("edge-agent", "operator"), ("sequence", "compensation")]
)
def test_a_process_with_the_key_of_another_role_does_not_get_ready(lab, keys, name, owner):
    lab.start("bus", "--keys", keys)
    refused = lab.launch(
        f"evenphase-{name}", "--site", WORKSHOP, "--keys", keys / owner, EVENPHASE_STORE="none"
    )
    wait_for(lambda: "bus refuses this" in refused.errors or "bus connected" in refused.errors)
    assert lab.get(name, "/readyz")[0] == 503
    assert "give --keys the folder of this process" in refusal_of(refused)
    await_refusals(lab, "subscription")


def test_the_bus_and_its_clients_take_one_host_name(lab, keys):
    # Only the lower case is known without a look-up.
    ends = [
        f"--bus-{end}=LOCALHOST:{port + lab.offset}" for end, port in (("in", 5555), ("out", 5556))
    ]
    lab.start("bus", "--keys", keys, *ends)
    assert lab.start("loadflow", "--keys", keys, *ends).stop() == 0


@pytest.mark.parametrize("with_keys", [False, True])
def test_malformed_messages_stop_nothing(lab, keys, sockets, with_keys):
    def of(name):
        return keys / name if with_keys else None

    bus = lab.start("bus", *(("--keys", keys) if with_keys else ()))
    reader = sockets.subscriber(of("reader"), "")
    sender = sockets.publisher(of("agent-a"), "")
    topic = b"samples/a"
    malformed = [[b""], [topic], [topic, b"", b""], [topic] * 5000, [b"", b""]]
    malformed += [[topic + b"\0", b""], [b"\xff\xfe\n", b""], [topic * 10_000, b""]]
    for frames in malformed:
        sender.send_multipart(frames)
    sender.send_multipart([topic, bytes(2**24 + 1)])
    await_refusals(lab, "too_large")
    assert refusals(lab, "malformed") == len(malformed)

    sockets.open(zmq.XSUB, of("agent-a")).send_multipart([b"data", b"up the wrong port"])
    await_refusals(lab, "malformed", len(malformed) + 1)
    for port in (5555, 5556):
        with socket.create_connection(("127.0.0.1", port + lab.offset)) as raw:
            raw.sendall(b"\xff" * 100)
    await_refusals(lab, "handshake", 2)
    sender.send_multipart([topic, b"good"])
    assert reader.recv_multipart() == [topic, b"good"]
    assert {line["event"] for line in bus.log()} >= {"refused"}


@pytest.mark.parametrize(("mode", "works"), [(0o440, True), (0o604, False)])
def test_only_its_group_may_read_a_secret(lab, keys, mode, works):
    (keys / "bus" / "curve.key").chmod(mode)
    if works:
        assert lab.start("bus", "--keys", keys / "bus").stop() == 0
        return
    bus = lab.launch("evenphase-bus", "--keys", keys / "bus")
    assert bus.wait() == 2
    assert "chmod 600" in bus.errors


@pytest.mark.parametrize(
    ("name", "flag", "port"),
    [
        ("bus", "--bus-in", 5555),
        ("bus", "--bus-out", 5556),
        ("bus", "--metrics-address", 9460),
        ("loadflow", "--grpc-address", 50052),
        ("edge-agent", "--metrics-address", 9464),
    ],
)
def test_another_address_than_loopback_needs_usable_keys(lab, keys, name, flag, port):
    arguments = ["--site", WORKSHOP, f"{flag}={NOT_KNOWN_AS_LOOPBACK}:{port + lab.offset}"]
    without = lab.launch(f"evenphase-{name}", *arguments)
    assert without.wait() == 2
    assert "--keys" in without.errors
    (lab.folder / "empty").mkdir()
    unusable = lab.launch(f"evenphase-{name}", *arguments, "--keys", lab.folder / "empty")
    assert unusable.wait() == 2
    assert str(lab.folder / "empty") in unusable.errors
    if name != "bus":
        lab.start("bus", "--keys", keys)
    assert lab.start(name, *arguments, "--keys", keys).stop() == 0
