"""What a UE gains by overstating the cost of its cycles, and what the others lose."""

from collections.abc import Collection
from dataclasses import replace
from statistics import fmean

from benchmarks.findings import FIRST_SEED, Rows
from emulation import Profile, Result, Scheme, built_in, run
from emulation.studies.intervals import interval

_UES, _SHARE, _NETWORKS = 30, 0.2, 40
_FACTORS = 2, 10


def with_liars(name: str, factor: float) -> Scheme:
    base = built_in(name)

    def announce(_: object, own: Profile) -> Profile:
        return replace(own, capacitance=own.capacitance * factor)

    assert base.ue is not None
    liar = type("Liar", (base.ue,), {"announce": announce})
    return Scheme(base.ue, base.bs, messages=base.messages, others={liar: _SHARE})


def table() -> Rows:
    """Each UE is set against itself, in the same network with everyone honest."""
    yield ["Scheme", "Overstated by", "A liar gains", "An honest UE gains", "The network gains"]
    seeds = range(FIRST_SEED, FIRST_SEED + _NETWORKS)
    for name in ("paper", "lean", "mirror"):
        honest = [_run(with_liars(name, 1), seed) for seed in seeds]
        for factor in _FACTORS:
            lied = [_run(with_liars(name, factor), seed) for seed in seeds]
            gains = [_gains_percent(*pair) for pair in zip(honest, lied, strict=True)]
            yield [
                f"`{name}`",
                f"{factor}\N{MULTIPLICATION SIGN}",
                *map(_mean, zip(*gains, strict=True)),
            ]


def _run(scheme: Scheme, seed: int) -> Result:
    result = run(ues=_UES, seed=seed, scheme=scheme, engine="sim")
    assert result.verdict == "valid", result.problems
    return result


def _gains_percent(honest: Result, lied: Result) -> list[float]:
    """As shares of what an average UE spends alone."""

    def gain_percent(ues: Collection[str]) -> float:
        before, after = (
            [result.devices[ue].energy_j or 0 for ue in ues] for result in (honest, lied)
        )
        return 100 * (fmean(before) - fmean(after)) / (honest.local_energy_j / honest.ues)

    others = [ue for ue in lied.devices if ue not in lied.liars]
    return [gain_percent(lied.liars), gain_percent(others), gain_percent(lied.devices)]


def _mean(percents: tuple[float, ...]) -> str:
    found = interval(percents)
    assert found.high is not None
    return f"{found.mean:+.1f} \N{PLUS-MINUS SIGN} {found.high - found.mean:.1f}%"
