"""TLS, client certificates and roles on the services' gRPC ports."""

import shutil
import ssl
import subprocess
import time

import grpc
import pytest
from google.protobuf import descriptor_pb2
from grpc_reflection.v1alpha.proto_reflection_descriptor_database import (
    ProtoReflectionDescriptorDatabase,
)

from harness.cli import BIN, run
from harness.lab import SERVICES, wait_for
from harness.messages import TIMEOUT_S, client, enum, is_serving, refusal

ADMIN_WRITES = {"SetLogLevel", "SetDraining"}
WRITES = ADMIN_WRITES | {"Arm", "Disarm", "SetPlan"}
DENIALS = (grpc.StatusCode.PERMISSION_DENIED, grpc.StatusCode.UNAUTHENTICATED)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ours") / "keys"
    run("keys", folder)
    return folder


@pytest.fixture(scope="module")
def foreign(tmp_path_factory):
    folder = tmp_path_factory.mktemp("theirs") / "keys"
    run("keys", folder)
    return folder


def credentials(keys, identity=None):
    """Trusts the authority of `keys`, and shows the certificate in the folder `identity`."""
    own = [(identity / name).read_bytes() for name in ("tls.key", "tls.crt")] if identity else []
    return grpc.ssl_channel_credentials((keys / "reader" / "ca.crt").read_bytes(), *own)


def admin(lab, name, keys, identity=None):
    return client(lab.channel(name, credentials(keys, identity)), "AdminService")


def serve(lab, name, *flags, **environment):
    program = lab.launch(f"evenphase-{name}", *flags, **environment)
    wait_for(lambda: '"serving"' in program.errors or program.process.poll() is not None)
    assert program.process.poll() is None, program.errors
    return program


def refused(lab, name, reason):
    return lab.metrics(name)[f'evenphase_grpc_refused_total{{reason="{reason}"}}']


def logged(program, event):
    return [line for line in program.log() if line["event"] == event]


def who(service):
    answer = service.GetLimits()
    (role,) = (name for name, value in enum("Role").items() if value.number == answer.role)
    return answer.caller, role


def openssl(folder, words):
    command = ["openssl", *words.split()]
    return subprocess.run(command, cwd=folder, check=True, capture_output=True, text=True).stdout


def issue(folder, issuer, subject, extensions="", days=10):
    """Makes tls.key and tls.crt as another PKI would. `issuer` is the stem of its two files."""
    folder.mkdir(exist_ok=True)
    (folder / "extensions").write_text("subjectKeyIdentifier=hash\n" + extensions)
    new_key = "-newkey ec -pkeyopt ec_paramgen_curve:P-384 -nodes -keyout tls.key"
    openssl(folder, f"req -new {new_key} -subj {subject} -out request")
    signer = f"-CA {issuer}.crt -CAkey {issuer}.key" if issuer else "-key tls.key"
    openssl(folder, f"x509 -req -in request {signer} -days {days} -extfile extensions -out tls.crt")
    return folder


def methods():
    protoset = (BIN.parent / "evenphase.protoset").read_bytes()
    files = descriptor_pb2.FileDescriptorSet.FromString(protoset).file
    return [(s.name, method) for file in files for s in file.service for method in s.method]


def test_every_method_says_whether_it_only_reads():
    levels = {method.name: method.options.idempotency_level for _, method in methods()}
    marks = descriptor_pb2.MethodOptions
    assert set(levels) > WRITES
    assert levels == {n: marks.IDEMPOTENT if n in WRITES else marks.NO_SIDE_EFFECTS for n in levels}


@pytest.mark.parametrize("name", SERVICES)
def test_a_reader_may_call_all_but_the_writes(lab, keys, name):
    program = serve(lab, name, "--keys", keys)
    channel = lab.channel(name, credentials(keys, keys / "reader"))
    assert is_serving(channel, "evenphase.v1.AdminService")
    hosted = ProtoReflectionDescriptorDatabase(channel).get_services()
    assert f"evenphase.v1.{SERVICES[name]}" in hosted
    denied = set()
    for service, method in methods():
        if f"evenphase.v1.{service}" not in hosted:
            continue
        call = getattr(client(channel, service), method.name).begin()
        if method.name.startswith("Watch"):
            wait_for(lambda c=call: c.done() or lab.metrics(name)["evenphase_grpc_watchers"])
            call.cancel()
            wait_for(lambda: lab.metrics(name)["evenphase_grpc_watchers"] == 0)
        if call.code() in DENIALS:
            denied.add(method.name)
    assert denied == (WRITES if name == "compensation" else ADMIN_WRITES)
    assert refused(lab, name, "role") == len(denied)
    assert not logged(program, "operator call")


def test_only_an_operator_changes_anything(lab, keys):
    program = serve(lab, "loadflow", "--keys", keys)
    nobody = admin(lab, "loadflow", keys)
    reader, service, operator = (
        admin(lab, "loadflow", keys, keys / name) for name in ("reader", "sequence", "operator")
    )
    assert [who(caller) for caller in (nobody, reader, service, operator)] == [
        ("", "ROLE_READER"),
        ("reader", "ROLE_READER"),
        ("sequence", "ROLE_READER"),
        ("operator", "ROLE_OPERATOR"),
    ]
    began = time.monotonic()
    for caller in 10 * [reader, service]:
        text = refusal(caller.SetDraining, draining=True)
        assert text.startswith("PERMISSION_DENIED")
        assert "connect with an operator's" in text
    lines = logged(program, "call refused")
    assert 1 <= len(lines) <= 1 + time.monotonic() - began
    assert lines[0]["caller"] == "reader"
    assert refusal(nobody.SetDraining, draining=True).startswith("UNAUTHENTICATED")
    assert (refused(lab, "loadflow", "role"), refused(lab, "loadflow", "certificate")) == (20, 1)
    assert not reader.GetLimits().draining

    assert "use one of debug" in refusal(operator.SetLogLevel, level="loud")
    operator.SetLogLevel(level="error")
    for draining in (True, False):
        operator.SetDraining(draining=draining)
        assert reader.GetLimits().draining == draining
        wait_for(lambda now=draining: lab.metrics("loadflow")["evenphase_draining"] == now)
    assert [(c["caller"], c["call"], c["value"]) for c in logged(program, "operator call")] == [
        ("operator", "SetLogLevel", "error"),
        ("operator", "SetDraining", "true"),
        ("operator", "SetDraining", "false"),
    ]
    assert program.stop() == 0
    assert not logged(program, "stopped")  # That line is of level info.


def test_a_method_that_is_not_marked_needs_an_operator(lab, keys):
    serve(lab, "compensation", "--keys", keys)
    codes = []
    for identity in ("reader", "operator"):
        channel = lab.channel("compensation", credentials(keys, keys / identity))
        call = channel.unary_unary("/evenphase.v1.CompensationService/GetAddedLater")
        codes.append(call.future(b"", timeout=TIMEOUT_S).code().name)
    assert codes == ["PERMISSION_DENIED", "UNIMPLEMENTED"]


def test_plain_text_and_foreign_or_expired_certificates_are_refused(lab, keys, foreign):
    expired = issue(lab.folder / "old", keys / "authority" / "ca", "/OU=operator/CN=old", days=-1)
    tracing = {"GRPC_VERBOSITY": "debug", "GRPC_TRACE": "api,tsi,secure_endpoint"}
    program = serve(lab, "compensation", "--keys", keys, "--log-level", "debug", **tracing)
    for given in (None, credentials(keys, foreign / "operator"), credentials(keys, expired)):
        before = refused(lab, "compensation", "handshake")
        with lab.channel("compensation", given) as channel:
            call = client(channel, "AdminService").SetDraining.begin(draining=True)
            assert call.code() == grpc.StatusCode.UNAVAILABLE
        wait_for(lambda n=before: refused(lab, "compensation", "handshake") > n)
    assert not admin(lab, "compensation", keys).GetLimits().draining
    assert "Clients need TLS" in logged(program, "call refused")[0]["cause"]
    secret = (keys / "compensation" / "tls.key").read_text().splitlines()[1:-1]
    assert not any(line in program.errors for line in secret)


def test_client_certificates_can_be_required(lab, keys):
    serve(lab, "compensation", "--keys", keys, "--require-client-certificate")
    text = refusal(admin(lab, "compensation", keys).GetLimits)
    assert text.startswith("UNAUTHENTICATED: this service requires a client certificate")
    assert refused(lab, "compensation", "certificate") == 1
    assert who(admin(lab, "compensation", keys, keys / "reader")) == ("reader", "ROLE_READER")


def test_without_keys_everybody_is_an_operator(lab):
    program = lab.launch("evenphase-compensation", "--require-client-certificate")
    assert program.wait() == 2
    assert "there are no keys" in program.errors
    serve(lab, "compensation")
    anybody = client(lab.channel("compensation"), "AdminService")
    assert who(anybody) == ("", "ROLE_OPERATOR")
    anybody.SetDraining(draining=True)
    wait_for(lambda: lab.metrics("compensation")["evenphase_draining"])


def test_another_pki_with_an_intermediate_serves_and_gives_the_role(lab, keys):
    root = issue(lab.folder / "root", None, "/CN=root", "basicConstraints=critical,CA:TRUE")
    middle = issue(lab.folder / "ca", root / "tls", "/CN=ca", "basicConstraints=CA:TRUE", days=5)
    own = shutil.copytree(keys / "loadflow", lab.folder / "own")
    issue(own, middle / "tls", "/CN=flow", "subjectAltName=IP:127.0.0.1")
    shutil.copy(root / "tls.crt", own / "ca.crt")
    (own / "tls.key").chmod(0o640)
    roles = {"/OU=grid/OU=operator/CN=night": "OPERATOR", "/OU=operators/CN=operator": "READER"}
    users = [issue(lab.folder / role, middle / "tls", subject) for subject, role in roles.items()]
    for folder in (own, *users):
        with (folder / "tls.crt").open("a") as chain:
            chain.write((middle / "tls.crt").read_text())

    program = serve(lab, "loadflow", "--keys", own)
    for user in users:
        files = (own / "ca.crt", user / "tls.key", user / "tls.crt")
        given = grpc.ssl_channel_credentials(*(file.read_bytes() for file in files))
        assert who(client(lab.channel("loadflow", given), "AdminService"))[1] == f"ROLE_{user.name}"
    end = openssl(middle, "x509 -in tls.crt -noout -enddate").strip().removeprefix("notAfter=")
    expiry = lab.metrics("loadflow")["evenphase_grpc_certificate_expiry_timestamp_seconds"]
    assert expiry == ssl.cert_time_to_seconds(end)
    assert logged(program, "certificate expires soon")


def test_our_certificates_pass_a_strict_peer(keys):
    check = "verify -x509_strict -auth_level 3 -CAfile authority/ca.crt"
    for name in ("-verify_hostname localhost", "-verify_ip 127.0.0.1", "-verify_ip ::1"):
        assert "OK" in openssl(keys, f"{check} -purpose sslserver {name} sequence/tls.crt")
    for identity in ("sequence", "reader", "operator"):
        assert "OK" in openssl(keys, f"{check} -purpose sslclient {identity}/tls.crt")


def test_bad_files_stop_the_start_with_their_cause(lab, keys, foreign):
    def take(source, *names):
        return lambda own: [shutil.copy(source / name, own) for name in names]

    authority = keys / "authority" / "ca"
    spoilers = {
        "ca.crt: it cannot be read": lambda own: (own / "ca.crt").unlink(),
        "tls.crt: it holds no certificate": lambda own: (own / "tls.crt").write_text(""),
        "tls.key: it holds no private key": lambda own: (own / "tls.key").write_text("key"),
        "chmod": lambda own: (own / "tls.key").chmod(0o604),
        "tls.key: it is not the key of": take(keys / "sequence", "tls.key"),
        "tls.crt: ca.crt does not vouch": take(foreign / "reader", "ca.crt"),
        "certificate purpose": take(keys / "reader", "tls.crt", "tls.key"),
        "tls.crt: it expired at": lambda own: issue(own, authority, "/CN=old", days=-1),
    }
    for number, (words, spoil) in enumerate(spoilers.items()):
        own = shutil.copytree(keys / "compensation", lab.folder / f"keys-{number}")
        spoil(own)
        program = lab.launch("evenphase-compensation", "--keys", own)
        assert program.wait() == 2
        assert words in program.errors
