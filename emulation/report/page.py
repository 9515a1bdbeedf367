"""Builds the report of a folder."""

from pathlib import Path

from emulation.report import air, answer, comparison, lifetime, phases, stored, totals
from emulation.report.carried_out import shortfalls
from emulation.report.messages import read_messages
from emulation.report.network_map import network_map
from emulation.report.rendering import render
from emulation.report.sequence import diagram
from emulation.report.settings import Settings, read_settings, settings_text, slot_s_of
from emulation.report.slot_map import slot_map
from emulation.report.wording import cautions
from emulation.results.folder import MESSAGES, REPORT, AnyResult
from emulation.results.schema import Result
from emulation.results.snapshots import read_snapshots
from emulation.results.storage import write_atomic


def write_report(folder: Path) -> Path:
    """Write `report.html` from the folder's data alone. Raises InputError if that is damaged."""
    if (folder / "study.json").exists():
        from emulation.report.studies.pages import write_study_report

        return write_study_report(folder)
    if (folder / "stress.json").exists():
        from emulation.report.studies.stress_page import write_stress_report

        return write_stress_report(folder)
    result = stored.read_result(folder)
    ids, costs = stored.ids(result), stored.signalings(result)
    logs = read_messages(folder / MESSAGES, ids, costs)
    title, lead = answer.heading(result)
    settings = read_settings(folder)
    slot_s = slot_s_of(settings)
    # `match` has a default of its own.
    own = ["swap"] if not isinstance(result, Result) and settings.get("swap") == "off" else []
    talked = any(map(len, logs.values()))
    over_slots = _over_slots(folder, result, settings)
    scripts: tuple[str, ...] = ()
    if talked:
        scripts += ("sequence.js", "filters.js")
    if over_slots.get("slot_map"):
        scripts += ("slots.js",)
    page = render(
        "run.html",
        scripts=("unpack.js", *scripts) if scripts else (),
        title=title,
        lead=f"{lead} {settings_text(settings, own)}",
        result=result,
        costs=costs,
        cautions=cautions(result.notices, result.warnings),
        tiles=list(answer.tiles(result, slot_s)),
        overview=comparison.overview(result, slot_s),
        traffic=comparison.traffic(costs),
        faults=comparison.faults(costs),
        by_link=comparison.by_link(costs),
        by_kind=comparison.by_kind(costs),
        by_phase=phases.phase_table(costs),
        node_load=comparison.node_load(costs),
        host_time=comparison.host_time(result),
        load_charts=list(air.load_charts(costs)),
        radio=air.radio_table(costs),
        cost_charts=phases.cost_charts(costs),
        convergence=phases.convergence_charts(costs, logs) if talked else None,
        diagram=diagram(logs, ids, costs) if talked else None,
        **_decision(result),
        **over_slots,
    )
    write_atomic(folder / REPORT, page)
    return folder / REPORT


def _decision(result: AnyResult) -> dict[str, object]:
    """The template leaves out each part for which it gets no values."""
    if not isinstance(result, Result):
        if result.verdict == "incomplete":
            return {}
        return {"matching": answer.match_grid(result), "remarks": list(answer.remarks(result))}
    version, outcome = next(iter(result.outcomes.items()))
    return {
        "map": network_map(result, outcome),
        "losses": [*answer.net_losses(result), *shortfalls(result)],
        "mapped_version": version,
        "offloads": answer.offload_grid(outcome),
        "remarks": list(answer.remarks(outcome)),
    }


def _over_slots(folder: Path, result: AnyResult, settings: Settings) -> dict[str, object]:
    slots = result.slots if isinstance(result, Result) else None
    slot_s = slot_s_of(settings)
    if not (slots and slots.history):
        return {}
    return {
        "slot_tiles": totals.tiles(slots, result.verdict, settings),
        "early_end": totals.early_end(slots),
        "total_versions": totals.versions(slots),
        "totals": totals.table(slots),
        "slot_map": slot_map(read_snapshots(folder, len(slots.history)), slots.history, slot_s),
        "slot_charts": lifetime.slot_charts(slots),
        "gains": lifetime.gain_grid(slots),
    }
