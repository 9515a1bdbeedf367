"""What `reproduce` shows: the claims, then the paper's figures and two that it lacks."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from emulation.errors import InputError
from emulation.report.parts import Grid
from emulation.report.studies.curves import Chart, View, draw_curves
from emulation.report.studies.swap_map import draw_swap_map
from emulation.report.studies.sweep_tables import BANDS, axes_text, means_grid
from emulation.studies.claims import judge_claims, load_swap_runs
from emulation.studies.intervals import Average, averages
from emulation.studies.study_folder import STUDY, Study
from emulation.studies.table import VERSIONS, Row

_TITLES = {
    "small": "Energy against exhaustive search and local computing",
    "large": "Energy against random pairing, Irving, and Irving + Gale-Shapley",
    "swaps": "Networks with unequal CPUs, where every swap is carried out",
    "channel": "Energy against channel error",
}
_CLAIMS = (
    "As in the paper, energy in the claims and plots is that of the tasks, signaling aside. Each ± "
    "is a 95% confidence interval, from runs paired on the same networks."
)
_COSTS = ("messages", "air_bytes", "rounds", "radio_latency_s")


def paper_parts(
    folder: Path, study: Study, rows: Mapping[str, list[Row]]
) -> Iterator[Chart | Grid]:
    if study.axes.keys() != _TITLES.keys():
        raise InputError(f"{folder / STUDY}: its tables must be {', '.join(_TITLES)}")
    before, after = load_swap_runs(folder)
    claims = [[c.claim, c.verdict, c.measured] for c in judge_claims(rows, before, after)]
    yield Grid("The paper's claims", ["Claim", "Verdict", "Measured"], claims, _CLAIMS)
    means = {name: averages(axes, rows[name]) for name, axes in study.axes.items()}

    for name in ("small", "large"):
        if means[name]:
            views = [View("", column, means[name]) for column in ("energy_j", "energy_share")]
            figure = draw_curves(study.axes[name], "ues", views, same_scale=False)
            yield Chart(f"energy-{name}", _TITLES[name], BANDS, figure)
    caption = "The network of `mucc example swap`. An arrow leads from demander to provider."
    yield Chart("swap-map", "Offloads around a swap", caption, draw_swap_map(before, after))
    if versions := _by_version(means["large"]):
        views = [View("", column, versions) for column in _COSTS]
        axes = {**study.axes["large"], "scheme": VERSIONS}
        figure = draw_curves(axes, "ues", views, same_scale=False)
        yield Chart("signaling", "Signaling of the paper's scheme", BANDS, figure)
    if means["channel"]:
        views = [View("", "true_energy_share", means["channel"])]
        figure = draw_curves(study.axes["channel"], "csi_error_db", views)
        yield Chart("channel-error", _TITLES["channel"], BANDS, figure)
    for name, swept in study.axes.items():
        if means[name]:
            grid = means_grid(_TITLES[name], swept, rows[name])
            yield replace(grid, caption=f"{axes_text(swept)} {grid.caption}")


def _by_version(means: Sequence[Average]) -> list[Average]:
    """The two versions of the paper's scheme, as if each were a scheme."""
    return [
        Average(
            mean.where | {"scheme": version},
            mean.energy_is,
            {cost: mean.figures[f"{version}_{cost}"] for cost in _COSTS},
        )
        for mean in means
        if mean.where["scheme"] == "paper"
        for version in VERSIONS
    ]
