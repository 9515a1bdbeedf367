"""Protocols as a user writes them."""

import csv
import importlib
import re
from pathlib import Path
from statistics import fmean

import numpy as np
import pytest
from typer.testing import CliRunner

from emulation import InputError, run, sweep
from emulation.cli import app
from emulation.engines.node import watchdog
from emulation.studies.fuzz import fuzz
from tests.support import schemes
from tests.support.runs import Tapped, groups, huddle, play, scenario_of, valid
from tests.support.schemes import HEAD_LINES, auction, written

THREE = huddle(9e5, 1e5, 5e5, link="nr-sidelink")
ROOT = Path(__file__).parents[3]


def result_of(folder, body, *scheme, network=THREE, **settings):
    return play(scenario_of(network, scheme=written(folder, body, *scheme), **settings)).result


def test_the_auction_is_within_a_percent_of_irving_and_valid_under_loss(tmp_path):
    def mean_j(**settings):
        return fmean(
            valid(scenario_of(ues=40, seed=seed, **settings)).distributed.energy_j
            for seed in range(2)
        )

    assert mean_j(scheme=auction(tmp_path), loss=0.2) <= 1.01 * mean_j(scheme="irving")


def test_the_auction_survives_the_fault_search(tmp_path):
    search = fuzz(range(25), scheme=auction(tmp_path))
    assert search.findings == []
    assert search.exercised.keys() >= {"fault: crashes", "fault: cut_links", "group: any"}


def test_the_fault_search_finds_a_protocol_that_ignores_losses(tmp_path):
    path = Path(auction(tmp_path))
    path.write_text(path.read_text().replace("def on_lost", "def on_nothing"))
    done = CliRunner().invoke(app, ["fuzz", "--scheme", str(path), "--seeds", "25"])
    assert done.exit_code == 1
    assert "waited for the end of a sale" in done.stderr
    assert f"mucc fuzz --scheme {path} --seed " in done.stderr


def test_a_folder_has_the_users_kinds_and_no_bs(tmp_path):
    result = run(engine="sim", scheme=auction(tmp_path), out=tmp_path / "out")
    assert (result.verdict, result.centralized, result.agree) == ("valid", None, None)
    signaling = result.distributed.signaling
    assert signaling.kinds.keys() == {"beacon", "bid", "outbid", "busy", "grant"}
    assert signaling.links["sidelink"].messages == signaling.messages
    assert (signaling.bs.received_messages, signaling.complete) == (0, True)
    with (tmp_path / "out/messages.csv").open() as file:
        assert {row["kind"] for row in csv.DictReader(file)} == signaling.kinds.keys()
    assert '"outbid"' in (tmp_path / "out/report.html").read_text()


def test_a_parameter_is_varied_for_the_schemes_that_have_it(tmp_path):
    steps = {"param.step_j": ["1e-4", "1e-2"]}
    rows = sweep(scheme=[auction(tmp_path), "irving"], vary=steps, ues=20, seeds=1, jobs=1).rows
    fine, irving, coarse, again = (row["distributed_messages"] for row in rows)
    assert fine > coarse
    assert irving == again


@pytest.mark.parametrize(
    ("param", "cause"),
    [
        ({"step": 1}, r"no parameter 'step' \(did you mean step_j\?\)"),
        ({"step_j": "big"}, "param.step_j must be a number"),
        ({"step_j": 0}, "param.step_j must be at least 1e-09"),
        ({"swap": "off"}, "swap is a setting"),
    ],
)
def test_a_bad_parameter_is_refused(tmp_path, param, cause):
    with pytest.raises(InputError, match=cause):
        run(scheme=auction(tmp_path), param=param)


@pytest.mark.parametrize(
    ("start", "handlers", "verdict", "cause"),
    [
        ("pass", "", "incomplete", "UE a, UE b, UE c waited for a call of finish()"),
        (
            "self.send((self.me + 1) % 3, Ping())",
            "def on_message(self, sender, ping): self.send(sender, ping)",
            "incomplete",
            r"UE . failed: it is still going after 10,200 steps",
        ),
        (
            "self.broadcast(Ping())",
            "def on_message(self, sender, ping): self.broadcast(ping)",
            "incomplete",
            "still going",
        ),
        (
            "self.set_timer(1, 0.1)",
            "def on_timer(self, name): self.set_timer(1, 0.1)",
            "incomplete",
            "UE a failed: it is still going",
        ),
        ("while True: pass", "", "incomplete", r"UE a failed: it has computed .*own.py:8\)"),
        ("self.send(BS, Ping())", "", "incomplete", "UE a failed: it sent ping to the BS, which"),
        ("self.send(7, Ping())", "", "incomplete", "out of range, to address 7"),
        ("self.send(1, Ping('x'))", "", "incomplete", "UE a failed: .*count must be a whole"),
        ("self.view.gains[0] = 1", "", "incomplete", r"read-only \(at .*own.py:8\)"),
        ("self.view.saving_as_demander_j[0] = 1", "", "incomplete", "read-only"),
        ("self.send(1, Ping)", "", "incomplete", r"as in Ping\(\) .*own.py:8\)"),
        ("self.set_timer(1, -1)", "", "incomplete", r"a time must be .*own.py:8\)"),
        (
            "self.finish(); self.me and self.serve([0])",
            "",
            "invalid",
            "UE a and UE c disagree on their group: UE a sends 400000 bits to UE b and UE c comp",
        ),
        (
            "self.finish(); self.me == 1 and self.serve([0], [4e5], [1e-12])",
            "",
            "invalid",
            "demander a sends at 1e-12 W, too little",
        ),
        (
            "self.finish(); self.me == 1 and self.serve([0], [1e300], [0.1])",
            "",
            "invalid",
            "outside its task",
        ),
    ],
    ids=range(15),
)
def test_a_faulty_program_gets_a_verdict_with_the_ue_and_the_cause(
    tmp_path, monkeypatch, start, handlers, verdict, cause
):
    monkeypatch.setattr(watchdog, "CPU_LIMIT_S", 0.2 if "while" in start else 10)
    body = f"class Ue(Agent):\n    def on_start(self):\n        {start}\n    {handlers}\n"
    result = result_of(tmp_path, body, link="ideal")
    assert result.verdict == verdict
    assert re.search(cause.replace("finish()", "finish"), result.problems[0]), result.problems
    result.to_json()


def test_a_send_out_of_range_names_both_ues(tmp_path):
    body = "class Ue(Agent):\n    def on_start(self):\n        self.send(2, Ping())"
    (problem,) = result_of(tmp_path, body, gain=[("a", "b", 1.0)]).problems
    assert problem.startswith("distributed: UE a failed: it sent ping out of range, to UE c")


def test_a_program_may_set_bits_and_power_and_is_charged_for_them(tmp_path):
    body = """
    class Ue(Agent):
        def on_start(self):
            if self.me == 1:
                self.serve([0], bits=[3e5], power_w=[0.05])
            self.finish()
    """
    result = result_of(tmp_path, body)
    assert result.verdict == "valid"
    assert result.distributed.energy_j == pytest.approx(0.3125 * (0.6**3 + 0.4**3 + 0.5**3) + 0.01)


def test_a_broadcast_reaches_the_neighbours_that_are_awake(tmp_path):
    body = """
    class Ue(Agent):
        def on_start(self):
            if self.me == 0:
                self.broadcast(Ping())
            if self.me != 1:
                self.finish()
        def on_message(self, sender, message):
            assert self.me == 1
            self.finish()
    """
    gains = [("a", "b", 1.0), ("a", "c", 1.0), ("b", "d", 1.0)]
    result = result_of(tmp_path, body, network=huddle(1, 2, 3, 4), gain=gains)
    assert (result.verdict, result.distributed.signaling.kinds["ping"].messages) == ("valid", 1)


@pytest.mark.parametrize(("wait_s", "void"), [(0, 0), (0.099, 1)])
def test_a_grant_that_misses_the_deadline_is_void(tmp_path, wait_s, void):
    result = result_of(tmp_path, schemes.DEADLINE, param={"wait_s": wait_s})
    outcome = result.distributed
    assert (result.verdict, outcome.void_grants, len(outcome.offloads)) == ("valid", void, 1 - void)
    assert (outcome.energy_j == pytest.approx(result.local_energy_j)) == bool(void)
    assert outcome.signaling.radio_latency_s == 0.1


def test_a_deadline_that_is_never_reached_changes_no_figure(tmp_path):
    fault_free = result_of(tmp_path, schemes.CHATTER).distributed.signaling
    late = schemes.CHATTER.replace("self.stopped = False", "self.stopped = self.set_deadline(9)")
    assert result_of(tmp_path, late).distributed.signaling == fault_free


def test_nothing_wakes_a_ue_after_its_deadline(tmp_path):
    body = schemes.DEADLINE + "    def on_lost(self, peer):\n        assert self.now_s < 0.1"
    faults = {"cut_links": 3, "crash_phase": "allocation", "param": {"wait_s": 0.5}}
    assert result_of(tmp_path, body, **faults).problems == []


def test_a_deadline_does_not_hide_a_double_booking_or_a_long_discovery(tmp_path):
    result = result_of(tmp_path, schemes.DEADLINE.replace("self.me == 1", "self.me"))
    assert (result.verdict, result.distributed.void_grants) == ("valid", 1)
    assert "grants to UE a are void though they came in time" in result.warnings[0]
    (warning,) = result_of(tmp_path, schemes.DEADLINE, link="nr-mode2", discovery_s=0.3).warnings
    assert "left no time before the deadline" in warning


def test_a_grant_of_the_bs_that_reaches_neither_end_is_void(tmp_path):
    body = """
    class Ue(Agent):
        def on_start(self): self.set_deadline(0.005)
    class Bs(Station):
        def on_start(self): self.assign(1, [0], [1e5], [0.1])
    """
    assert result_of(tmp_path, body, "Scheme(Ue, Bs)").distributed.void_grants == 1
    in_db = body.replace("assign(1, [0], [1e5], [0.1])", "solve(1, [0], [-40])")
    assert "linear gain" in result_of(tmp_path, in_db, "Scheme(Ue, Bs)").problems[0]


def test_timers_run_in_radio_time(tmp_path):
    signaling = result_of(tmp_path, schemes.CHATTER).distributed.signaling
    # Discovery ends at 4.5 ms, and a message takes 3.5 ms: 100 ms of talk, and the last words.
    assert signaling.kinds["ping"].messages == 1 + 30
    assert signaling.radio_latency_s == pytest.approx(0.1095)


def test_a_replay_keeps_the_times_of_timers_and_notices(tmp_path):
    engine = Tapped()
    play(scenario_of(scheme=auction(tmp_path), crash=2, cut_links=9, loss=0.2), engine)
    trace = engine.traces["distributed"]
    again = engine.replayed()
    assert again.log.tolist() == trace.log.tolist()
    assert again.statuses == trace.statuses


def test_a_users_bs_assigns_groups(tmp_path):
    body = """
    class Ue(Agent):
        def on_start(self):
            self.send(BS, Ping(int(self.view.gains[0])))
            self.finish()
    class Bs(Station):
        def on_message(self, sender, ping):
            if sender == 1:
                plan = self.solve(1, [0], [ping.count])
                self.assign(1, [0], plan.bits, plan.power_w)
    """
    result = result_of(tmp_path, body, "Scheme(Ue, Bs, messages=[Ping], promises=['stable pairs'])")
    assert result.distributed.offloads == valid(THREE).distributed.offloads
    assert result.verdict == "valid"


def test_a_promise_is_checked(tmp_path):
    body = "class Ue(Agent):\n    def on_start(self): self.finish()"
    result = result_of(tmp_path, body, "Scheme(Ue, promises=['stable pairs'])")
    assert (result.verdict, "block" in result.problems[0]) == ("invalid", True)


def test_each_ue_draws_from_its_own_seeded_generator(tmp_path):
    body = """
    class Ue(Agent):
        def on_start(self):
            self.wait_for(str(self.random.random()))
    """
    first, again, other = (result_of(tmp_path, body, seed=seed).problems for seed in (1, 1, 2))
    assert first == again
    assert len({*first, *other}) == 6


def test_the_papers_scheme_runs_as_a_users_files(tmp_path):
    """Its programs are copied, so each UE loads them anew and they get no door of their own."""
    for name in ("agents/follower", "agents/paper", "coordinator/leader", "coordinator/paper"):
        text = (ROOT / f"{name}.py").read_text().replace("agents.f", "agents_f")
        (tmp_path / f"{name.replace('/', '_')}.py").write_text(text.replace("r.leader", "r_leader"))
    body = """
    from agents_paper import IrvingGsUe
    from coordinator_paper import IrvingGsBs
    from protocol.messages import PAPER
    """
    faults = {"network": None, "crash": 1, "cut_links": 2, "reorder": 0.5}
    copied = result_of(tmp_path, body, "Scheme(IrvingGsUe, IrvingGsBs, messages=PAPER)", **faults)
    del faults["network"]
    built_in = valid(scenario_of(scheme="irving-gs", **faults)).distributed
    assert copied.distributed.signaling == built_in.signaling
    assert groups(copied.distributed) == groups(built_in) != {}


def test_no_built_in_program_reaches_past_the_seam_or_keeps_state_in_its_module():
    for path in [*ROOT.glob("agents/*.py"), *ROOT.glob("coordinator/*.py")]:
        assert not re.search(r"\b_node\b|^ *(global|nonlocal) ", path.read_text(), re.M), path
        module = importlib.import_module(
            f"{path.parent.name}.{path.stem}".removesuffix(".__init__")
        )
        classes = [
            v
            for v in vars(module).values()
            if isinstance(v, type) and v.__module__ == module.__name__
        ]
        for owner in (module, *classes):
            for name, value in vars(owner).items():
                mutable = isinstance(value, list | dict | set | bytearray | np.ndarray)
                assert not mutable or (name.startswith("_") and name.endswith("_")), (path, name)


def test_a_misspelt_hook_gets_a_notice(tmp_path):
    path = written(tmp_path, "class Ue(Agent):\n    def on_timeout(self, name): pass")
    (notice,) = run(engine="sim", scheme=path, link="nr-mode2", notify=print).notices
    assert notice.endswith("mucc never calls Ue.on_timeout; did you mean on_timer?")


@pytest.mark.parametrize(
    ("body", "scheme", "cause"),
    [
        ("class Ue: pass", "Scheme(Ue)", "must be a subclass of Agent"),
        ("class Ue(Agent): pass", "Scheme(Ue, messages=[int])", "must be a dataclass"),
        ("@dataclass\nclass Big:\n    rows: dict", "Scheme(Agent, messages=[Big])", "Big.rows is"),
        ("", "Scheme(Agent, promises=['fast'])", "promises must be"),
        ("", "Agent", "it must define SCHEME"),
        ("x = 1 / 0", "None", rf"ZeroDivisionError.*own.py:{HEAD_LINES + 1}\)"),
    ],
)
def test_a_bad_file_is_refused(tmp_path, body, scheme, cause):
    with pytest.raises(InputError, match=cause):
        run(scheme=written(tmp_path, body, scheme))


@pytest.mark.parametrize("sleeps", [True, False])
def test_a_nap_is_not_billed_as_listening(tmp_path, sleeps):
    body = f"""
    class Ue(Agent):
        def on_start(self):
            self.set_timer("wake", 0.15)
            if {sleeps}: self.finish()
        def on_timer(self, name):
            self.finish()
            if name == "wake":
                self.wait_for("a moment")
                self.set_timer("end", 0.001)
    """
    engine = Tapped()
    scenario = scenario_of(THREE, scheme=written(tmp_path, body), link="nr-mode1")
    cost = play(scenario, engine).result.distributed.signaling
    assert sum(cost.awake_s.values()) == pytest.approx(3 * (cost.radio_latency_s - 0.15 * sleeps))
    assert engine.replayed().statuses == engine.traces["distributed"].statuses


def test_a_sleeping_ue_pays_for_a_broadcast_of_the_bs(tmp_path):
    def receiving_s(sends):
        body = f"""
        class Ue(Agent):
            def on_start(self): self.finish()
        class Bs(Station):
            def on_start(self):
                if {sends}: self.broadcast(Ping())
        """
        result = result_of(tmp_path, body, "Scheme(Ue, Bs, messages=[Ping])", link="nr-mode1")
        return result.distributed.signaling.awake_s["receiving"]

    assert receiving_s(True) - receiving_s(False) == pytest.approx(3 * 0.0005)


def test_a_radio_pays_for_the_tries_that_go_out_past_its_deadline():
    scenario = scenario_of(ues=8, scheme="mesh", link="nr-mode2", partition_s=2)
    cost = valid(scenario).distributed.signaling
    assert cost.radio_latency_s == 0.2
    assert cost.awake_s["sending"] == pytest.approx(cost.transmissions * 0.0005)


def test_cycles_given_as_bits_are_a_violation(tmp_path):
    body = """
    class Ue(Agent):
        def on_start(self):
            if self.me == 1:
                self.serve([0, 2], bits=self.view.heard.cycles, power_w=[0.1, 0.1])
            self.finish()
    """
    result = result_of(tmp_path, body)
    assert (result.verdict, "outside its task" in result.problems[0]) == ("invalid", True)


def test_stable_groups_that_leave_ues_alone_get_a_warning(tmp_path):
    body = "class Ue(Agent):\n    def on_start(self): self.finish()"
    (warning,) = result_of(tmp_path, body, "Scheme(Ue, promises=['stable groups'])").warnings
    assert "only among the UEs in groups" in warning and "3 pairs block" in warning


def test_a_message_is_sent_as_it_was_when_it_was_handed_over(tmp_path):
    body = """
        @dataclass
        class Count:
            n: int
        @dataclass(frozen=True)
        class Many:
            values: tuple[int, ...]
        class Ue(Agent):
            def on_start(self):
                count, values = Count(0), []
                for n in (1, 2, 3) if self.me == 0 else ():
                    count.n = n
                    values.append(n)
                    self.send(1, count)
                    self.send(1, Many(values))
                self.finish()
            def on_message(self, sender, message):
                self.record("got", message.n if type(message) is Count else sum(message.values))
        """
    scheme = written(tmp_path, body, "Scheme(Ue, messages=[Count, Many])")
    run(THREE, scheme=scheme, engine="sim", out=tmp_path / "run")
    with (tmp_path / "run" / "records.csv").open() as file:
        assert [float(row["value"]) for row in csv.DictReader(file)] == [1, 1, 2, 3, 3, 6]


def test_a_timer_that_is_set_before_the_start_counts_from_the_start(tmp_path):
    def latency_s(hook):
        body = f"""
            class Ue(Agent):
                def {hook}(self): self.set_timer("end", 0.05)
                def on_timer(self, name): self.finish()
            """
        return result_of(tmp_path, body).distributed.signaling.radio_latency_s

    assert latency_s("__init__") == latency_s("on_start") > 0.05


def test_no_message_can_be_sent_before_the_start(tmp_path):
    body = "class Ue(Agent):\n    def __init__(self): self.broadcast(Ping())"
    assert "sent a message before on_start()" in result_of(tmp_path, body).problems[0]


def test_the_result_names_the_kinds_that_end_a_phase(tmp_path):
    body = """
        @dataclass(frozen=True)
        class Bye:
            ENDS_PHASE = True
        class Ue(Agent):
            def on_start(self):
                self.broadcast(Ping())
                self.broadcast(Bye())
                self.finish()
        """
    result = result_of(tmp_path, body, "Scheme(Ue, messages=[Ping, Bye])")
    assert result.distributed.signaling.termination_kinds == ("bye",)
