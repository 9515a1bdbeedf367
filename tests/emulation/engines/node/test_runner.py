from emulation import run
from emulation.engines.events import Crashed, Cut, Failed, Refused
from emulation.radio.faults import PermanentFault
from protocol.node import BS, Phase
from tests.support.nodes import frame, started
from tests.support.schemes import written

WITNESSED = """
    import weakref
    class Witness:
        def __init__(self, ue):
            self.ue = weakref.ref(ue)
        def __del__(self):
            print("alive" if self.ue() else "gone")
    class Ue(Agent):
        def on_start(self):
            self.witness = Witness(self)
            self.finish()
"""


def test_a_program_is_emptied_after_its_run_and_outlives_that(tmp_path, capsys):
    """Were it to die first, Python 3.13 would write to freed memory."""
    assert run(ues=2, scheme=written(tmp_path, WITNESSED), engine="sim").verdict == "valid"
    assert capsys.readouterr().out.split() == ["alive", "alive"]


def test_a_duplicate_never_reaches_the_program():
    runner = started()
    for number in (1, 2, 1):
        runner.receive(frame(1, number), 0.1)
    assert runner.node.program.senders == [1, 1]


def test_bytes_that_are_no_message_are_refused_and_the_node_goes_on():
    runner = started()
    (refusal,) = runner.receive(frame(1, 1, payload=b"\xc1"), 0.1)
    assert isinstance(refusal, Refused)
    runner.receive(frame(1, 2), 0.1)
    assert runner.node.program.senders == [1]


def test_a_frame_is_one_round_past_the_deepest_received_and_names_its_cause():
    runner, deep, shallow = started(), frame(1, 1, round=7), frame(1, 2, to=1, round=3)
    runner.receive(deep, 0.1)
    (sent,) = runner.receive(shallow, 0.2)
    assert (sent.round, sent.deepest, sent.cause) == (8, deep.uid, shallow.uid)


def test_a_node_may_write_to_a_ue_only_once_it_has_heard_it():
    (failure,) = started().receive(frame(1, 1, to=5), 0.1)
    assert failure == Failed(
        "it sent forward out of range, to address 5, from which it has heard nothing"
    )
    (sent,) = started().receive(frame(5, 1, to=5), 0.1)
    assert sent.receiver == 5


def test_a_node_cannot_write_to_a_bs_that_the_scheme_lacks():
    (failure,) = started().receive(frame(1, 1, to=BS), 0.1)
    assert "which this scheme lacks" in failure.reason


def test_a_crash_loses_what_the_node_did_in_that_event():
    runner = started(faults=[PermanentFault(Phase.ASSOCIATION, event=2)])
    assert runner.receive(frame(1, 1, to=1), 0.1)[0].receiver == 1
    assert runner.receive(frame(1, 2, to=1), 0.2) == [Crashed(Phase.ASSOCIATION)]
    assert runner.receive(frame(1, 3, to=1), 0.3) == []


def test_nothing_comes_over_a_link_that_has_failed():
    runner = started(faults=[PermanentFault(Phase.ASSOCIATION, peer=1)])
    assert runner.receive(frame(1, 1), 0.1) == [Cut(1)]
    runner.receive(frame(1, 2), 0.2)
    assert runner.node.program.senders == [1]


def test_a_node_is_stopped_at_its_step_limit():
    runner = started(step_limit=3)
    outputs = [runner.receive(frame(1, number), 0.1) for number in (1, 2, 3)]
    assert outputs[:2] == [[], []]
    assert "still going after 3 steps" in outputs[2][0].reason
