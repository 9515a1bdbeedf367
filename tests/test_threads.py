"""Runs in threads of one process leave each other, and the caller, alone."""

import sys
import warnings
from concurrent.futures import ThreadPoolExecutor, wait

import matplotlib
import pytest

from emulation import run
from emulation.report.studies.plots import new_figure, save_figure


@pytest.fixture
def threads():
    """Python switches between them far more often than usual, so that a race shows."""
    usual_s = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as pool:
        yield pool
    sys.setswitchinterval(usual_s)


def outcomes_of(seed):
    """Many of these groups have several demanders, which takes the convex solver."""
    link = ("nr-mode1", "nr-mode2", "wifi")[seed % 3]
    result = run(engine="sim", ues=16, seed=seed, link=link, quota=3, capacitance_decades=2)
    assert result.verdict == "valid"
    return [(each.offloads, each.energy_j, each.signaling) for each in result.outcomes.values()]


def test_runs_in_threads_equal_the_same_runs_alone(threads):
    alone = [outcomes_of(seed) for seed in range(8)]
    assert list(threads.map(outcomes_of, range(8))) == alone


def test_runs_in_threads_silence_none_of_the_callers_warnings(threads):
    """A notice is a warning too, so another run's would be lost as well."""
    outcomes_of(0)  # a library may add filters of its own as it is imported
    given = 0
    with warnings.catch_warnings(record=True, action="always") as shown:
        runs = [threads.submit(outcomes_of, seed) for seed in range(4)]
        while wait(runs, timeout=0.001).not_done:
            warnings.warn("the caller's own", stacklevel=1)
            given += 1
    assert all(each.result() for each in runs)
    assert len(shown) == given > 0


def test_plots_in_threads_equal_the_same_plot_alone(threads, tmp_path):
    def files_of(name):
        figure, (axes,) = new_figure()
        axes.loglog([1, 100], [1, 100])  # its labels need the parser of formulas, which is shared
        png = save_figure(figure, tmp_path / name)
        return png, (tmp_path / f"{name}.pdf").read_bytes()

    alone, font_type = files_of("alone"), matplotlib.rcParams["pdf.fonttype"]
    assert all(files == alone for files in threads.map(files_of, "abcd"))
    assert matplotlib.rcParams["pdf.fonttype"] == font_type
