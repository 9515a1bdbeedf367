"""The `explain` command."""

from collections import Counter
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from emulation.cli import options as o
from emulation.cli.terminal import guarded, notify, say, show_table, show_text
from emulation.wording import first_few

if TYPE_CHECKING:
    from emulation.explanation.schema import Explanation, PathStep, Story, StoryEvent

_LARGEST, _MAX_PROBLEMS, _LONGEST = 5, 3, 3


def explain(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder of a run or a match.")],
    ue: Annotated[str | None, typer.Option(metavar="ID", help="Tell this UE's story.")] = None,
    centralized: Annotated[
        bool, typer.Option("--centralized", help="Explain the centralized version.")
    ] = False,
    slot: Annotated[
        int | None, typer.Option(metavar="N", min=1, help="The time slot, from 1 (the last).")
    ] = None,
    perfetto: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a trace for ui.perfetto.dev.")
    ] = None,
    as_json: o.Json = False,
) -> None:
    """Say why a stored run took that long, cost that much, and left a UE as it did."""
    with guarded() as progress:
        from emulation.explanation import stored_run

        found = stored_run.explain(
            folder, ue=ue, centralized=centralized, slot=slot, perfetto=perfetto, notify=notify,
            progress=progress,
        )  # fmt: skip
    if as_json:
        print(found.to_json())
    elif found.ue:
        _show_story(found, found.ue)
    else:
        _show_run(found)
    if perfetto is not None:
        say(f"Wrote {perfetto}. Open it at https://ui.perfetto.dev")


def _show_run(found: "Explanation") -> None:
    show_text(
        f"The {found.version} version, in time slot {found.slot}. The run is {found.verdict}.",
        "bold",
    )
    for line in (*found.problems[:_MAX_PROBLEMS], *found.unfinished):
        show_text(f"  {line}", "red")
    messages = Counter(
        {step.message: step.kind for step in found.critical_path if step.kind}.values()
    )
    show_text(f"\nLatency: {_ms(found.radio_latency_s)} ms", "bold")
    if found.critical_path:
        rows = [
            (f"  {what}", _ms(time_s), f"{time_s / found.radio_latency_s:.0%}")
            for what, time_s in found.latency_s.items()
        ]
        show_table(("  On the critical path", "ms", "share"), rows, labels=1)
        kinds = [f"{count:,} {kind}" for kind, count in messages.most_common()]
        show_text(f"  Its messages: {first_few(kinds) or 'none after discovery'}")
        longest = sorted(found.critical_path, key=lambda step: step.from_s - step.to_s)
        show_text(f"  Its longest steps: {'; '.join(map(_step, longest[:_LONGEST]))}")
    energy = found.energy_j
    show_text(f"\nSignaling energy: {sum(energy.by_ue.values()) * 1e3:,.2f} mJ", "bold")
    if any(energy.by_ue.values()):
        show_text(f"  By phase: {_largest(energy.by_phase)}")
        show_text(f"  By kind: {_largest(energy.by_kind)}")
        show_text(f"  By UE: {_largest({f'UE {ue}': j for ue, j in energy.by_ue.items()})}")
    if names := Counter(each.name for each in found.records):
        show_text(
            f"\nValues recorded: {first_few([f'{n:,} of {name}' for name, n in names.items()])}"
        )
    show_text("\nAdd --ue ID for one UE's story, or --json for every step and value.", "dim")


def _step(step: "PathStep") -> str:
    node = "" if step.node is None else f" at {_name(step.node)}"
    return f"{step.what}{node}, {_ms(step.from_s)} to {_ms(step.to_s)} ms"


def _largest(parts_j: Mapping[str, float]) -> str:
    total_j = sum(parts_j.values())
    ranked = sorted((item for item in parts_j.items() if item[1]), key=lambda item: -item[1])
    shown, rest = ranked[:_LARGEST], ranked[_LARGEST:]
    if rest:
        shown.append((f"{len(rest):,} more", sum(part_j for _, part_j in rest)))
    return ", ".join(f"{name} {part_j / total_j:.0%}" for name, part_j in shown)


def _show_story(found: "Explanation", story: "Story") -> None:
    """The reason comes last, where it stays on the screen."""
    show_text(f"UE {story.id} in the {found.version} version, in time slot {found.slot}", "bold")
    lines = [
        (each.time_s, f"lists {each.name}: {first_few(each.ues) or 'none'}") for each in story.lists
    ]
    lines += _event_lines(story.events)
    lines += [
        (each.time_s, f"records {each.name} = {each.value:g}")
        for each in found.records
        if each.node == story.id
    ]
    for time_s, line in sorted(lines, key=lambda line: line[0]):
        show_text(f"{_ms(time_s):>8} ms  {line}")
    show_text(f"Its signaling took {found.energy_j.by_ue[story.id] * 1e3:,.2f} mJ.")
    show_text(story.reason, "bold")


def _event_lines(events: list["StoryEvent"]) -> Iterator[tuple[float, str]]:
    """The beacons that it heard share one line."""
    for are_beacons, group in groupby(events, lambda each: "measured_gain" in each.content):
        if are_beacons:
            heard = list(group)
            yield heard[0].time_s, f"has heard beacons of {first_few([str(e.peer) for e in heard])}"
        else:
            yield from ((event.time_s, _event(event)) for event in group)


def _event(event: "StoryEvent") -> str:
    if event.what == "timer":
        return f"timer {event.kind} runs out"
    if event.peer is None:
        return "crashes"
    if event.what == "lost":
        return f"loses {_name(event.peer)} ({event.kind})"
    content = ", ".join(f"{name}={_value(value)}" for name, value in event.content.items())
    verb, preposition = ("sends", "to") if event.what == "send" else ("receives", "from")
    line = f"{verb} {event.kind} {preposition} {_name(event.peer)}"
    return f"{line}: {content}" if content else line


def _value(value: object) -> str:
    if isinstance(value, list):
        return f"[{first_few([_value(each) for each in value])}]"
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _name(node: str) -> str:
    return {"BS": "the BS", "*": "all"}.get(node, f"UE {node}")


def _ms(time_s: float) -> str:
    return f"{time_s * 1e3:,.1f}"
