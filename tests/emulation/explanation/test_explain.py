import csv
import json
import os
import shutil
from itertools import pairwise

import pytest
from typer.testing import CliRunner

import emulation
from emulation.cli import app
from emulation.studies.fuzz_cases import draw_case
from tests.support.runs import DATA, write_trace

SEEDS = range(int(os.environ.get("MUCC_EXPLAIN_SEEDS", "8")))
WAITER = """
from emulation import Agent, Scheme

class Waiter(Agent):
    def on_start(self):
        self.record("=heard", len(self.view.ids))
        self.set_timer("nap", 0.01 * (self.me + 1))

    def on_timer(self, name):
        self.record("address", self.me)
        self.finish()

SCHEME = Scheme(Waiter)
"""


def quiet(_):
    pass


def stored(folder, scenario=None, **settings):
    return emulation.run(scenario, out=folder, engine="sim", notify=quiet, **settings)


def rows_of(path):
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def assert_adds_up(found, signaling):
    path = found.critical_path
    edges_s = [0.0, *(time_s for step in path for time_s in (step.from_s, step.to_s))]
    edges_s.append(signaling.radio_latency_s)
    assert edges_s[::2] == edges_s[1::2]
    assert all(step.from_s < step.to_s for step in path)
    for split in vars(found.energy_j).values():
        assert sum(split.values()) == pytest.approx(signaling.energy_j, rel=1e-9)
        assert min(split.values(), default=0) >= 0


@pytest.mark.parametrize("seed", SEEDS)
def test_all_latency_and_energy_is_accounted_for(seed, tmp_path):
    result = stored(tmp_path / "run", draw_case(seed))
    version, outcome = list(result.outcomes.items())[-(seed % 4 == 3)]
    alone = [ue for ue, role in outcome.roles.items() if role == "standalone"]
    ue = next(iter(alone if alone and seed % 2 else result.devices))
    found = emulation.explain(tmp_path / "run", ue=ue, centralized=version == "centralized")
    assert found.differences == []
    assert_adds_up(found, outcome.signaling)
    assert found.ue.role == outcome.roles.get(ue, "crashed")
    assert json.loads(found.to_json())["ue"]["reason"].startswith(f"UE {ue} ")

    # Gaps could be papered over, so hold each step against the log, and each hop against the next.
    log = [row for row in rows_of(tmp_path / "run/messages.csv") if row["version"] == version]
    for step in found.critical_path:
        if step.message is not None:
            row = log[step.message]
            assert (step.node, step.kind) == (row["sender"], row["kind"])
            assert step.from_s >= float(row["sent_s"]) - 1e-8
            assert step.to_s <= float(row["arrived_s"]) + 1e-8
    for step, following in pairwise(found.critical_path):
        if following.message not in (None, step.message):
            assert following.from_s == pytest.approx(float(log[following.message]["sent_s"]))
    written = [
        row for row in rows_of(tmp_path / "run/critical_path.csv") if row["version"] == version
    ]
    assert [row["what"] for row in written] == [step.what for step in found.critical_path]


def test_ue_2_is_alone_since_every_demander_finds_a_provider_that_it_prefers(tmp_path):
    outcome = stored(tmp_path / "run", ues=12, seed=1).distributed
    story = emulation.explain(tmp_path / "run", ue=2).ue
    log = [row for row in rows_of(tmp_path / "run/messages.csv") if row["version"] == "distributed"]
    proposals = [row for row in log if (row["kind"], row["receiver"]) == ("propose", "2")]
    assert [row["phase"] for row in proposals] == ["roles"] * 7
    assert {"2", "7"} in map(set, outcome.pairing.pairs)
    for offload in outcome.offloads:
        providers = emulation.explain(tmp_path / "run", ue=offload.demander).ue.lists[1].ues
        assert "2" not in providers[: providers.index(offload.provider)]
    assert story.reason == (
        "UE 2 is alone: in Irving's pairing 7 listed UEs proposed to it and it was paired with "
        "UE 7, but that only made it a provider; when Gale-Shapley then formed the groups, no "
        "demander on its list proposed to it (UE 7 went to UE 1)."
    )
    assert [e.content["partner"] for e in story.events if e.kind == "role"] == ["7"]


def test_each_activity_gets_the_time_that_the_settings_give_it(tmp_path):
    link = {f"{name}.delay_s": 0.003 for name in ("sidelink", "uplink", "downlink")}
    stored(tmp_path / "crash", ues=6, link="ideal", crash=1, crash_notice_s=0.7, **link)
    found = emulation.explain(tmp_path / "crash")
    hops = {step.message for step in found.critical_path} - {None}
    expected_s = {"failure notices": 0.7, "processing": 0.003 * len(hops), "discovery": 0.003}
    assert found.latency_s == pytest.approx(expected_s)

    stored(tmp_path / "loss", ues=6, loss=0.5, scheme="irving")
    found = emulation.explain(tmp_path / "loss")
    log = rows_of(tmp_path / "loss/messages.csv")
    hops = {step.message for step in found.critical_path} - {None}
    retried = {step.message for step in found.critical_path if step.what == "retries"}
    assert retried == {row for row in hops if log[row]["lost"] != "0"} != set()
    assert found.latency_s["air"] == pytest.approx(0.0005 * len(hops))


def test_energy_goes_to_the_kind_that_was_sent(tmp_path):
    stored(tmp_path / "run", ues=2, scheme="irving", signaling_receive_w=0, signaling_listen_w=0)
    expected_j = {}
    for row in rows_of(tmp_path / "run/messages.csv"):
        if row["version"] == "distributed":
            sent_j = 0.2 * 0.0005 * int(row["transmissions"]) * (row["sender"] != "BS")
            expected_j[row["kind"]] = expected_j.get(row["kind"], 0) + sent_j
    assert emulation.explain(tmp_path / "run").energy_j.by_kind == pytest.approx(expected_j)


def test_records_and_timers_of_a_users_scheme(tmp_path):
    (tmp_path / "waiter.py").write_text(WAITER)
    result = stored(tmp_path / "run", ues=2, scheme=tmp_path / "waiter.py", link="ideal")
    assert result.distributed.signaling.messages == 2
    assert [list(row.values())[1:] for row in rows_of(tmp_path / "run/records.csv")] == [
        ["0.0", "1", "'=heard", "1.0"],
        ["0.0", "2", "'=heard", "1.0"],
        ["0.01", "1", "address", "0.0"],
        ["0.02", "2", "address", "1.0"],
    ]
    notices = []
    found = emulation.explain(tmp_path / "run", ue="2", notify=notices.append)
    assert "runs the code in" in notices[0]
    assert [(s.what, s.node, s.to_s) for s in found.critical_path] == [("timers", "2", 0.02)]
    assert (found.records[0].name, found.ue.events[-1].kind) == ("=heard", "nap")


def test_a_record_must_be_a_number(tmp_path):
    (tmp_path / "waiter.py").write_text(WAITER.replace("self.me)\n", "'many')\n"))
    (problem,) = stored(tmp_path / "run", ues=2, scheme=tmp_path / "waiter.py").problems
    assert "record() needs a finite number" in problem
    (sentence, *_) = emulation.explain(tmp_path / "run", notify=quiet).unfinished
    assert sentence.startswith("UE 1 ended the run")


def test_a_story_says_that_bits_were_not_sent(tmp_path):
    offload = stored(tmp_path / "run", ues=4, slow_ues=4, slow_s=0.1).distributed.offloads[0]
    assert offload.sent_bits == 0 < offload.bits
    reason = emulation.explain(tmp_path / "run", ue=offload.demander).ue.reason
    assert (
        f"none of them were sent, because the grant came at {offload.granted_s * 1e3:,.1f}"
        in reason
    )


def test_a_chosen_time_slot_of_a_trace_goes_by_ids(tmp_path):
    result = stored(tmp_path / "run", trace=write_trace(tmp_path))
    for slot, entry in enumerate(result.slots.history, 1):
        found = emulation.explain(tmp_path / "run", ue="c", slot=slot)
        assert (found.slot, found.differences) == (slot, [])
        assert found.radio_latency_s == entry.versions["distributed"].radio_latency_s
    assert {*found.ue.lists[0].ues} <= {"b", "d"} == {*found.energy_j.by_ue} - {"c"}
    with pytest.raises(emulation.InputError, match="UE a is away"):
        emulation.explain(tmp_path / "run", ue="a")


def test_a_match_says_who_turned_a_ue_down(tmp_path):
    lists = {"demanders": {"a": ["x"], "b": ["x"]}, "providers": {"x": ["a", "b"]}}
    lists |= {"kind": "admissions", "capacities": {"x": 1}}
    result = emulation.match(lists, out=tmp_path / "match", notify=quiet)
    found = emulation.explain(tmp_path / "match", ue="b")
    assert_adds_up(found, result.signaling)
    assert "UE x had no seat left for it" in found.ue.reason
    assert rows_of(tmp_path / "match/critical_path.csv")


@pytest.mark.parametrize(
    "folder",
    sorted(path.parent for path in DATA.glob("stored/*/*/messages.csv")),
    ids=lambda path: f"{path.parent.name}/{path.name}",
)
def test_folders_of_earlier_releases_are_explained(folder):
    result, found = emulation.load_result(folder), emulation.explain(folder, notify=quiet)
    signaling = getattr(result, "signaling", None) or result.outcomes[found.version].signaling
    if not found.differences:
        assert_adds_up(found, signaling)
    assert not any("groups" in each or "verdict" in each for each in found.differences)


def test_a_replay_that_differs_says_so(tmp_path):
    stored(tmp_path / "one", ues=4, seed=1, scheme="irving")
    stored(tmp_path / "other", ues=5, seed=1, scheme="irving")
    shutil.copy(tmp_path / "other/scenario.toml", tmp_path / "one")
    with pytest.warns(UserWarning, match="differs from the stored run"):
        assert emulation.explain(tmp_path / "one").differences


def test_the_command_fits_a_screen_and_draws_an_arrow_for_each_message(tmp_path):
    stored(tmp_path / "run", ues=6, coordinator="ue", link="nr-mode2", scheme="irving")
    words = ["explain", str(tmp_path / "run")]
    done = CliRunner().invoke(app, [*words, "--perfetto", str(tmp_path / "trace.json")])
    assert done.exit_code == 0
    assert len(done.stdout.splitlines()) <= 24
    events = json.loads((tmp_path / "trace.json").read_text())["traceEvents"]
    starts, ends = ({e["id"]: e["ts"] for e in events if e["ph"] == ph} for ph in "sf")
    log = [row for row in rows_of(tmp_path / "run/messages.csv") if row["version"] == "distributed"]
    assert len(starts) == sum(row["phase"] != "discovery" for row in log)
    assert all(starts[arrow] < ends[arrow] for arrow in starts)
    for bad in (["--ue", "nobody"], ["--slot", "2"], ["--perfetto", str(tmp_path)]):
        assert CliRunner().invoke(app, [*words, *bad]).exit_code == 2
