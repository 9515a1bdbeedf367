"""Is it better to negotiate, or to report to the BS?"""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import cache
from itertools import product
from statistics import mean
from typing import Any

from benchmarks.findings import DOCS, FIRST_SEED, SEEDS, Rows
from emulation import Scenario, sweep
from emulation.radio.link import PRESETS
from emulation.report.studies.plots import line_style, log_y, new_figure, png_of
from emulation.studies.table import VERSIONS, Row

LINKS = ("nr-mode1", "nr-mode2", "wifi")
SIZES = {"paper": (10, 30, 100, 300), "lean": (10, 30, 100, 300, 1000)}
SEEDS_AT_1000 = 5
#: By scheme and size, the networks on which each changed value is tried.
CHANGED = {("paper", 100): 3, ("paper", 300): 1, ("lean", 100): 3, ("lean", 300): 3}
#: The versions choose the same groups, so their net energies differ by signaling alone.
FIGURES = {"radio_latency_s": "quicker", "signaling_energy_j": "less net energy"}
_MOST_TELLING = 5

Change = tuple[str, float]


@cache
def runs(link: str, scheme: str, ues: int, change: Change | None = None) -> list[Row]:
    seeds = CHANGED[scheme, ues] if change else SEEDS_AT_1000 if ues == 1000 else SEEDS
    # Set, or it would follow a change in the power to receive.
    settings: dict[str, Any] = {"signaling_listen_w": assumed(link)["signaling_listen_w"]}
    settings |= [change] if change else []
    done = sweep(ues=ues, scheme=scheme, seed=FIRST_SEED, seeds=seeds, link=link, **settings)
    if done.verdict != "valid":
        sys.exit(f"{scheme} at {ues} UEs on {link}, with {settings}, is {done.verdict}")
    return done.rows


def assumed(link: str) -> dict[str, float]:
    """The values that no standard fixes, as they are by default."""
    preset, default = PRESETS[link], Scenario()
    values = {
        "signaling_transmit_w": default.signaling_transmit_w,
        "signaling_receive_w": default.signaling_receive_w,
        "signaling_listen_w": default.signaling_receive_w * preset.listen_share,
        "sidelink.delay_s": preset.sidelink.delay_s,
        "uplink.delay_s": preset.uplink.delay_s,
        "downlink.delay_s": preset.downlink.delay_s,
        "uplink.subchannels": preset.uplink.subchannels,
        "downlink.subchannels": preset.downlink.subchannels,
    }
    if link != "wifi":
        values["sidelink.subchannels"] = preset.sidelink.subchannels
    if preset.contention:
        values |= {"discovery_s": default.discovery_s, "beacon_repeats": default.beacon_repeats}
    return values | ({"selection_s": default.selection_s} if link == "nr-mode2" else {})


def changes(link: str, name: str) -> list[Change]:
    value = assumed(link)[name]
    return [(name, type(value)(value * factor)) for factor in (0.5, 2)]


def average(rows: Iterable[Row], column: str) -> float:
    return float(mean(row[column] for row in rows))


def ratio(rows: Sequence[Row], figure: str) -> float:
    """Distributed over centralized."""
    return average(rows, f"distributed_{figure}") / average(rows, f"centralized_{figure}")


def winner(rows: Sequence[Row], figure: str) -> str:
    """By the means, with the number of networks that agree if not all do."""
    distributed = ratio(rows, figure) < 1
    agree = sum((ratio([row], figure) < 1) == distributed for row in rows)
    return VERSIONS[not distributed] + f" ({agree} of {len(rows)})" * (agree < len(rows))


def most_telling(link: str) -> list[str]:
    """Those whose halving and doubling moves a ratio furthest, for `lean` at 100 UEs.

    Its versions are close, so that is where an answer could turn.
    """

    def swing(name: str) -> float:
        half, double = (runs(link, "lean", 100, change) for change in changes(link, name))
        return max(abs(math.log(ratio(half, each) / ratio(double, each))) for each in FIGURES)

    return sorted(assumed(link), key=swing, reverse=True)[:_MOST_TELLING]


def headline() -> Rows:
    columns = [(runs(LINKS[0], s, 300), s, v) for s in reversed(SIZES) for v in VERSIONS]
    yield ["300 UEs on `nr-mode1`", *(f"`{scheme}`, {version}" for _, scheme, version in columns)]
    cells = [
        {
            "Task energy over the lower bound": (
                f"{average(rows, 'energy_j') / average(rows, 'lower_bound_j') - 1:+.1%}"
            ),
            "Net saving, on the paper's terms": f"{1 - _net_share(rows, version):.1%}",
            "Net saving, carried out": f"{1 - _net_share(rows, f'{version}_carried_out'):.1%}",
            "Messages": f"{average(rows, f'{version}_messages'):,.0f}",
            "Air bytes": f"{average(rows, f'{version}_air_bytes'):,.0f}",
            "Radio latency": f"{_latency_ms(rows, version):,.0f} ms",
        }
        for rows, _, version in columns
    ]
    for label in cells[0]:
        yield [label, *(column[label] for column in cells)]


def answers() -> Rows:
    yield ["Link", "Scheme", "UEs", "Latency (ms)", "Net energy (J)", "Alone (J)", "Won by"]
    for link, scheme in product(LINKS, SIZES):
        for ues in SIZES[scheme]:
            rows = runs(link, scheme, ues)
            latencies = " / ".join(f"{_latency_ms(rows, v):,.0f}" for v in VERSIONS)
            energies = " / ".join(f"{average(rows, f'{v}_net_energy_j'):.4g}" for v in VERSIONS)
            winners = dict.fromkeys(
                winner(rows, each) for each in ("radio_latency_s", "net_energy_j")
            )
            alone = f"{average(rows, 'local_energy_j'):.4g}"
            yield [
                f"`{link}`",
                f"`{scheme}`",
                f"{ues:,}",
                latencies,
                energies,
                alone,
                "; ".join(winners),
            ]
    draw()


def free_listening() -> Rows:
    yield ["Link", "Scheme", "UEs", "Net energy against no cooperation", "With listening free"]
    for link, (scheme, ues) in product(LINKS, CHANGED):
        free = runs(link, scheme, ues, ("signaling_listen_w", 0.0))
        shares = (
            " / ".join(f"{_net_share(rows, version) - 1:+.1%}" for version in VERSIONS)
            for rows in (runs(link, scheme, ues)[: len(free)], free)
        )
        yield [f"`{link}`", f"`{scheme}`", ues, *shares]


def survivals() -> Rows:
    yield ["Link", "Scheme", "UEs", "Latency ratio", "Signaling energy ratio", "Answers that turn"]
    for link in LINKS:
        tried = [change for name in most_telling(link) for change in changes(link, name)]
        for (scheme, ues), seeds in CHANGED.items():
            base = runs(link, scheme, ues)[:seeds]
            changed = {change: runs(link, scheme, ues, change) for change in tried}
            yield [f"`{link}`", f"`{scheme}`", ues, *_spreads(base, changed)]


def _spreads(base: Sequence[Row], changed: Mapping[Change, Sequence[Row]]) -> Iterator[str]:
    turned = []
    for figure, answer in FIGURES.items():
        usual, ratios = ratio(base, figure), {c: ratio(rows, figure) for c, rows in changed.items()}
        yield f"{usual:.2f} ({min(ratios.values()):.2f} to {max(ratios.values()):.2f})"
        if by := [f"`{n}={v:.3g}`" for (n, v), each in ratios.items() if (each < 1) != (usual < 1)]:
            turned.append(f"{answer}, at {' and '.join(by)}")
    yield "; ".join(turned) or "none"


def _latency_ms(rows: Sequence[Row], version: str) -> float:
    return 1e3 * average(rows, f"{version}_radio_latency_s")


def _net_share(rows: Sequence[Row], version: str) -> float:
    return average(rows, f"{version}_net_energy_j") / average(rows, "local_energy_j")


def draw() -> None:
    figure, panels = new_figure(2 * len(LINKS), len(LINKS))
    for link, time, energy in zip(LINKS, panels[: len(LINKS)], panels[len(LINKS) :], strict=True):
        for index, (scheme, version) in enumerate(product(SIZES, VERSIONS)):
            sizes, style = SIZES[scheme], line_style(index) | {"label": f"{scheme}, {version}"}
            each = [runs(link, scheme, ues) for ues in sizes]
            time.semilogx(sizes, [_latency_ms(rows, version) for rows in each], **style)
            energy.semilogx(sizes, [100 * _net_share(rows, version) for rows in each], **style)
        for panel, level, meaning in ((time, 200, "the slot"), (energy, 100, "no cooperation")):
            panel.axhline(level, c="grey", lw=1)
            panel.annotate(meaning, (10, level), (0, 3), textcoords="offset points", c="grey")
            panel.set_xticks(SIZES["lean"], [f"{ues:,}" for ues in SIZES["lean"]])
            log_y(panel)
        time.set(title=link, ylabel="Radio latency (ms)", ylim=(5, 10_000))
        energy.set(xlabel="UEs", ylabel="Net energy (% of no cooperation)", ylim=(45, 900))
        energy.set_yticks([50, 70, 100, 200, 300, 500])
    figure.legend(*energy.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    (DOCS / "figures" / "versions.png").write_bytes(png_of(figure))
