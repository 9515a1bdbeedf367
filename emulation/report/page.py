"""Builds the report of a folder."""

from collections.abc import Mapping
from pathlib import Path

from emulation.report import (
    air,
    answer,
    comparison,
    lifetime,
    phases,
    stored,
    swaps,
    totals,
    ue_tables,
)
from emulation.report.carried_out import shortfalls
from emulation.report.crashes import crashes_of
from emulation.report.critical_path import messages_on, path_grid, read_paths
from emulation.report.late_messages import late_messages
from emulation.report.liars import lying
from emulation.report.map_data import map_data
from emulation.report.messages import read_messages
from emulation.report.network_map import network_map
from emulation.report.records import record_charts
from emulation.report.rendering import render
from emulation.report.sequence import Diagram, diagram
from emulation.report.settings import Settings, read_settings, settings_text, slot_s_of
from emulation.report.slot_map import slot_map
from emulation.report.wording import cautions
from emulation.results.folder import MESSAGES, REPORT, AnyResult
from emulation.results.log import Log
from emulation.results.schema import AdmissionsResult, Result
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
    at_default = (
        ["swap"] if not isinstance(result, Result) and settings.get("swap") == "off" else []
    )
    talked = any(map(len, logs.values()))
    over_slots = _over_slots(folder, result, settings)
    paths = read_paths(folder, set(ids), logs)
    crashes = {version: crashes_of(result, version) for version in costs}
    critical = {version: messages_on(steps) for version, steps in paths.items()}
    packed = diagram(logs, costs, crashes, critical)
    scripts = ["unpack.js", "tables.js"]
    if talked:
        scripts += ["lanes.js", "sequence.js", "filters.js"]
    if isinstance(result, Result):
        scripts += ["map.js", "negotiation.js", "map_controls.js"]
    if over_slots.get("slot_map"):
        scripts.append("slots.js")
    page = render(
        "run.html",
        scripts=tuple(scripts),
        ids=ids,
        title=title,
        lead=f"{lead} {settings_text(settings, at_default)}",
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
        diagram=packed if talked else None,
        late=[] if result.verdict == "incomplete" else list(late_messages(costs, logs)),
        critical_paths=[path_grid(version, steps) for version, steps in paths.items()],
        records=record_charts(folder, set(ids), costs),
        **_decision(result, logs, packed),
        **over_slots,
    )
    write_atomic(folder / REPORT, page)
    return folder / REPORT


def _decision(result: AnyResult, logs: Mapping[str, Log], packed: Diagram) -> dict[str, object]:
    """The template leaves out each part for which it gets no values."""
    if not isinstance(result, Result):
        if result.verdict == "incomplete":
            return {}
        return {
            "matching": answer.match_grid(result),
            "remarks": list(swaps.remarks(result)),
            "swaps": list(swaps.swap_sentences(result))
            if isinstance(result, AdmissionsResult)
            else [],
        }
    version, outcome = next(iter(result.outcomes.items()))
    drawn = network_map(result, outcome)
    return {
        "map": drawn,
        "map_data": map_data(result, drawn, logs[version], version in packed.complete_versions),
        "losses": [*answer.net_losses(result), *shortfalls(result), *lying(result)],
        "mapped_version": version,
        "outcome": outcome,
        "offloads": ue_tables.offload_grid(outcome),
        "empty_offloads": list(ue_tables.empty_offloads(outcome)),
        "ues": ue_tables.ue_grid(result),
        "pairs": swaps.pairs_grid(outcome),
        "remarks": list(swaps.remarks(outcome)),
        "swaps": list(swaps.swap_sentences(outcome)),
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
