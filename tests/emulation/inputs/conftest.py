"""Loading a trace from a file or from text."""

import pytest

from emulation.inputs.scenarios import load_scenario
from emulation.runs.notices import notices_of
from emulation.runs.schemes import SCHEMES


@pytest.fixture
def traced(tmp_path):
    """Gives the scenario, and leaves all its notices, one a line, in `traced.notices`."""

    def read(trace, **settings):
        if isinstance(trace, str):
            (tmp_path / "trace").write_text(trace, encoding="utf-8")
            trace = tmp_path / "trace"
        notices = []
        scenario = load_scenario(None, {"trace": trace, **settings}, notify=notices.append)
        read.notices = "\n".join(notices + notices_of([(scenario, SCHEMES["paper"])]))
        return scenario

    return read
