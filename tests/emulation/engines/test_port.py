from emulation import run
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
