"""Every scheme on every standard scenario."""

from importlib.resources import files

from benchmarks.findings import FIRST_SEED, SEEDS, Rows
from emulation import compare

_EXAMPLES = files("emulation") / "examples"
_SCHEMES = [
    *("mirror", "mesh", "lean", "irving", "paper", "optimal"),
    *(str(_EXAMPLES / name) for name in ("one_shot.py", "overheard.py")),
]
_WITH_TWO_VERSIONS = "lean", "irving", "paper"


def table() -> Rows:
    """The net saving carried out. The best of a scenario is bold, and so is any that ties it."""
    ranking = compare(_SCHEMES, seed=FIRST_SEED, seeds=SEEDS).ranking
    scenarios = list(dict.fromkeys(row["scenario"] for row in ranking))
    cells: dict[tuple[str, str], dict[str, str]] = {}
    best_other: dict[str, float] = {}
    for row in ranking:
        scenario, percent = row["scenario"], row["net_saving_percent"]
        text = row["result"] if row["rank"] is None else f"{percent:.1f}"
        if row["late_tasks"]:
            text += f" ({row['late_tasks']:.1f} late)"
        version = row["version"] if row["scheme"] in _WITH_TWO_VERSIONS else ""
        own = cells.setdefault((row["scheme"], version), {})
        own[scenario] = f"**{text}**" if row["rank"] == 1 else text
        if row["rank"] is not None and row["scheme"] != "mirror":
            best_other.setdefault(scenario, percent)
    yield ["Net saving (%)", *(name.removesuffix("-v1") for name in scenarios)]
    order = [name.rpartition("/")[2] for name in _SCHEMES]
    for scheme, version in sorted(cells, key=lambda key: (order.index(key[0]), key[1])):
        label = f"`{scheme}`, {version}" if version else f"`{scheme}`"
        yield [label, *(cells[scheme, version].get(name, "") for name in scenarios)]
    mirror = {r["scenario"]: r["net_saving_percent"] for r in ranking if r["scheme"] == "mirror"}
    yield [
        "`mirror` less the best other",
        *(f"{mirror[s] - best_other[s]:+.1f}" for s in scenarios),
    ]
