"""The table, the plot and the folder of a stress test."""

from pathlib import Path

from matplotlib.figure import Figure as Plot

from emulation.inputs import SCENARIO, dump_scenario
from emulation.report.parts import Figure, Grid, study_page
from emulation.report.settings import read_settings, settings_text
from emulation.report.studies.plots import line_style, log_y, new_figure, png_of, save_figure
from emulation.results.folder import REPORT, read_json
from emulation.results.storage import write_atomic
from emulation.scenario.settings import Scenario
from emulation.studies.stress import STRESS, Stress
from emulation.studies.table import csv_lines

_QUANTILES = ("p50", "p90", "p99")
_LEAD = (
    "All times are on the host, not on a radio. Latency runs from a send to its handling. "
    "Memory is the driver's peak, and what a local Ray holds at the end."
)


def stress_grid(stress: Stress) -> Grid:
    columns = ["UEs", "Actors", "Start-up (s)", "Messages", "Per second"]
    columns += [f"{name} (ms)" for name in _QUANTILES] + ["Memory (GiB)", "Verdict"]
    rows = [
        [
            *(f"{step.ues:,}", f"{step.actors:,}", f"{step.startup_s:.1f}"),
            *(f"{step.messages:,}", f"{step.messages_per_s:,.0f}"),
            *(f"{step.message_s.get(name, 0) * 1e3:,.1f}" for name in _QUANTILES),
            *(f"{step.memory_bytes / 2**30:.2f}", step.verdict),
        ]
        for step in stress.steps
    ]
    return Grid(f"{stress.scheme} on {stress.engine}", columns, rows)


def write_stress(folder: Path, stress: Stress, smallest: Scenario) -> None:
    write_atomic(folder / SCENARIO, dump_scenario(smallest))
    write_atomic(folder / STRESS, stress.to_json() + "\n")
    plain = ("ues", "actors", "startup_s", "messages", "messages_per_s", "memory_bytes", "verdict")
    rows = [
        [*(getattr(step, name) for name in plain), *map(step.message_s.get, _QUANTILES)]
        for step in stress.steps
    ]
    header = [*plain, *(f"message_{name}_s" for name in _QUANTILES)]
    write_atomic(folder / "stress.csv", csv_lines([header, *rows]))
    _write_page(folder, stress, save_figure(_plot(stress), folder / "stress"))


def write_stress_report(folder: Path) -> Path:
    stress = read_json(folder / STRESS, lambda _: Stress)
    return _write_page(folder, stress, png_of(_plot(stress)))


def _write_page(folder: Path, stress: Stress, png: bytes) -> Path:
    parts: list[Figure | Grid] = [
        stress_grid(stress),
        Figure("Against size", "One run a point.", png),
    ]
    lead = f"{_LEAD} {settings_text(read_settings(folder))}"
    write_atomic(folder / REPORT, study_page(f"Stress test: {stress.verdict}", lead, parts))
    return folder / REPORT


def _plot(stress: Stress) -> Plot:
    figure, (startup, rate, latency, memory) = new_figure(4)
    steps = stress.steps
    sizes = [step.ues for step in steps]
    for axes, label, values in (
        (startup, "Start-up (s)", [step.startup_s for step in steps]),
        (rate, "Throughput (messages/s)", [step.messages_per_s for step in steps]),
        (memory, "Memory (GiB)", [step.memory_bytes / 2**30 for step in steps]),
    ):
        axes.plot(sizes, values, **line_style(0))
        axes.set(xlabel="UEs", ylabel=label, ylim=(0, 1.1 * max(values, default=0) or 1))
    timed = [step for step in steps if step.message_s]
    for index, name in enumerate(_QUANTILES):
        delays_ms = [step.message_s[name] * 1e3 for step in timed]
        latency.plot([step.ues for step in timed], delays_ms, label=name, **line_style(index))
    latency.set(xlabel="UEs", ylabel="Latency of a message (ms)")
    latency.legend(frameon=False)
    if timed:
        log_y(latency)
    return figure
