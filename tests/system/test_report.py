"""`evenphase report`, from samples to the page."""

import json
import os
from html.parser import HTMLParser

import numpy as np
import pytest

from harness.cli import ROOT, parse_rows, rows, run
from harness.signals import BALANCED, sinusoids, write_csv

EXAMPLE = ROOT / "examples" / "recordings" / "four-wire.csv"
RATE_HZ = 1000


@pytest.fixture(scope="module")
def ten_minutes(tmp_path_factory):
    """601 s at 112 % of 230 V with 4 % of the fifth, and 80 A with 6 A of the seventh."""
    count = 601 * RATE_HZ
    samples = (
        sinusoids([*(1.12 * 230 * BALANCED), *(80 * BALANCED)], count, 50, RATE_HZ)
        + sinusoids([*(0.04 * 1.12 * 230 * BALANCED**5), 0, 0, 0], count, 250, RATE_HZ)
        + sinusoids([0, 0, 0, *(6 * BALANCED**7)], count, 350, RATE_HZ)
    )
    records = np.zeros(count, dtype=[("number", "<u4"), ("time", "<u4"), ("values", "<f4", 6)])
    records["number"] = np.arange(1, count + 1)
    records["time"] = np.arange(count) * 1000
    records["values"] = samples
    path = tmp_path_factory.mktemp("report") / "high.cfg"
    records.tofile(path.with_suffix(".dat"))
    channels = [
        f"{k + 1},{name},,,{'VA'[k // 3]},1,0,0,-1e6,1e6,1,1,P"
        for k, name in enumerate(["Va", "Vb", "Vc", "Ia", "Ib", "Ic"])
    ]
    start = "02/03/2026,12:00:00.000000"
    lines = ["site,meter,2013", "6,6A,0D", *channels, "50", "1", f"{RATE_HZ},{count}"]
    path.write_text("\n".join([*lines, start, start, "FLOAT32", "1", "0,0", "0,0", ""]))
    return path


def find(checks, quantity, rule="week", **others):
    wanted = {"quantity": quantity, "rule": rule, **others}
    return next(check for check in checks if wanted.items() <= check.items())


class Page(HTMLParser):
    """Requires every tag to be closed in order, and collects the tags, attributes and text."""

    def __init__(self, path):
        super().__init__()
        self.open, self.tags, self.attributes, self.text = [], set(), set(), ""
        self.feed(path.read_text())
        assert not self.open

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.attributes |= {name for name, _ in attrs}
        if tag not in ("meta", "br"):
            self.open.append(tag)

    def handle_endtag(self, tag):
        assert self.open.pop() == tag

    def handle_data(self, data):
        self.text += data


def test_ten_minutes_too_high_fail_the_week_from_a_recording_and_from_a_store(
    ten_minutes, tmp_path
):
    page, whole, store = tmp_path / "a.html", tmp_path / "a.json", tmp_path / "history"
    title = "Mill <script> & Sons"
    nominal = ["--nominal-voltage", 230]
    summary = rows(
        "report", ten_minutes, *nominal, "--title", title, "--output", page, "--json", whole
    )
    assert (summary[0]["quantity"], summary[0]["verdict"]) == ("overall", "fail")
    assert {row["verdict"] for row in summary} == {"fail", "not enough data"}
    for phase in ("va", "vb", "vc"):
        always = find(summary, "voltage", "always", channel=phase)
        assert always["verdict"] == "fail"
        assert always["margin"] == pytest.approx(110 - 112 * np.hypot(1, 0.04), abs=0.01)
        assert find(summary, "voltage", channel=phase)["verdict"] == "not enough data"

    report = json.loads(whole.read_text())
    assert (report["version"], report["verdict"]) == (1, "fail")
    assert report["from"] == "2026-03-02T12:00:00Z"
    assert find(report["checks"], "voltage_harmonic", order=5)["worst_value"] == pytest.approx(
        4, abs=0.01
    )
    assert "sample_rate" in find(report["checks"], "voltage_harmonic", order=9)["reasons"]
    assert report["events"]["swells"]["counts"] == [[0, 0, 0, 0], [0, 0, 0, 1]]

    html = Page(page)
    assert title in html.text
    assert "ITIC" in html.text
    assert "svg" in html.tags
    assert not html.tags & {"script", "link", "img", "iframe"}
    assert not html.attributes & {"src", "href"}
    assert "url(" not in html.text

    run("import", ten_minutes, store, "--stream", "main", *nominal)
    run("report", store, "--stream", "main", *nominal, "--output", whole)
    stored = json.loads(whole.read_text())
    assert stored["coverage"] == [pytest.approx(kind) for kind in report["coverage"]]
    assert stored["events"]["swells"] == report["events"]["swells"]
    for ours, theirs in zip(stored["checks"], report["checks"], strict=True):
        assert ours.pop("reasons") == theirs.pop("reasons")
        assert ours == pytest.approx(theirs, abs=1e-4)

    assert rows("report", store)[0]["verdict"] == "not enough data"
    later = run("report", "--store", store, *nominal, "--from", "2026-03-03", "--format", "csv")
    assert parse_rows(later.stdout)[0]["verdict"] == "not enough data"
    assert "runs from 2026-03-02T12:00:00Z" in later.stderr
    assert "measured already" in run("report", store, "--dip", 80, status=2).stderr
    before = store.read_bytes()
    assert "overwrite" in run("report", store, "--output", store, status=2).stderr
    assert store.read_bytes() == before


def test_ieee519_takes_the_demand_current_and_the_short_circuit_ratio(ten_minutes):
    checks = rows(
        *("report", ten_minutes, "--standard", "ieee519", "--edition", 2014, "--show", "checks"),
        *("--nominal-voltage", 257.6, "--demand-current", 120, "--short-circuit-current", 7200),
    )
    assert {check["verdict"] for check in checks} == {"not enough data"}
    seventh = find(checks, "current_harmonic", "day", order=7)
    assert (seventh["upper_limit"], seventh["valid"]) == (20, 200)
    assert seventh["value"] == pytest.approx(100 * 6 / 120, abs=0.01)
    assert find(checks, "current_harmonic", order=2)["upper_limit"] == 2.5
    assert find(checks, "current_tdd")["margin"] == pytest.approx(12 - 5, abs=0.01)


def test_printed_limits_can_be_edited_and_the_report_says_so(tmp_path):
    # 48 Hz is within the -6 % that every value must keep to, but not within 3 %.
    record = write_csv(
        tmp_path / "slow.csv",
        sinusoids(230 * BALANCED, 11 * RATE_HZ, 48, RATE_HZ),
        RATE_HZ,
        ("va", "vb", "vc"),
    )
    limits, whole = tmp_path / "limits.toml", tmp_path / "a.json"
    defaults = run("report", "--print-limits").stdout
    for pct, verdict in ((6, "not enough data"), (3, "fail")):
        limits.write_text(defaults.replace("always_below_pct = 6", f"always_below_pct = {pct}"))
        done = run("report", record, "--limits", limits, "--output", whole, "--format", "json")
        assert json.loads(done.stdout)[0]["verdict"] == verdict
        assert ("limit was changed" in done.stderr) == (pct == 3)
    assert json.loads(whole.read_text())["changed_limits"] == [
        {"key": "frequency.always_below_pct", "default": 6, "value": 3}
    ]


def test_a_real_fault_is_listed_and_passes_nothing(open_phase_record, tmp_path):
    page, whole = tmp_path / "a.html", tmp_path / "a.json"
    run("report", open_phase_record, "--output", page, "--json", whole)
    report = json.loads(whole.read_text())
    assert {check["verdict"] for check in report["checks"]} == {"not enough data"}
    dip = next(event for event in report["events"]["list"] if event["kind"] == "dip")
    assert "vc" in dip["channels"]
    assert dip["itic"] == "below"
    assert dip["duration_s"] == pytest.approx(6.07 - 0.98, abs=0.05)
    assert "Not enough data" in Page(page).text
    assert dip["open_conductors"] == "c"
    assert "phase to earth (c), then c open" in Page(page).text


def test_an_input_is_never_overwritten(ten_minutes, tmp_path):
    limits = tmp_path / "limits"
    limits.write_text("version = 1\n")
    os.link(ten_minutes.with_suffix(".dat"), tmp_path / "a.html")
    for output in (tmp_path / "a.html", limits):
        done = run("report", ten_minutes, "--limits", limits, "--output", output, status=2)
        assert "would overwrite an input" in done.stderr
    assert limits.read_text() == "version = 1\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ([], "one recording or one store"),
        ([EXAMPLE, "--output", "a.pdf"], "name a .html or .json file"),
        ([EXAMPLE, "--isc-il", 30], "does not apply to en50160"),
        ([EXAMPLE, "--standard", "ieee519", "--short-circuit-current", 9e3], "--demand-current"),
        ([EXAMPLE, "--from", "2026-03-02", "--to", "2026-03-01"], "not later than --from"),
        ([EXAMPLE, "--stream", "main"], "this is a recording"),
        (["absent.db", "--output", "a.html"], "absent.db"),
    ],
)
def test_bad_usage_is_explained_and_writes_nothing(arguments, message, tmp_path):
    assert message in run("report", *arguments, status=2, cwd=tmp_path).stderr
    assert not list(tmp_path.iterdir())
