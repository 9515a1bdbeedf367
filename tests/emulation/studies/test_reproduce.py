import json

import pytest
from typer.testing import CliRunner

from emulation import sweep
from emulation.cli import app
from emulation.studies.comparisons import excess, finding_below, paired
from emulation.studies.intervals import interval


def test_the_interval_is_students():
    found = interval([1, 2, 3, 4, 5])
    assert (found.low, found.high) == pytest.approx((1.0368, 4.9632), abs=1e-4)
    assert interval([7]).low is None


@pytest.mark.parametrize(
    ("differences", "finding"),
    [
        ({10: [-5, -6, -5.5], 20: [-3, -3.5, -3.2]}, "holds"),
        ({10: [-5, -6, -5.5], 20: [3, 3.5, 3.2]}, "does not hold"),
        ({10: [-5, -6, -5.5], 20: [3, -3.5, -3.2]}, "undecided"),
        ({10: [0, 0, 0]}, "does not hold"),
        ({10: [1, 2, 3, 4, 5]}, "does not hold"),
        ({10: [1, 2, 3, 4, 5]} | {size: [-1, 1] for size in (20, 30, 40)}, "undecided"),
        ({10: [-5]}, "undecided"),
        ({}, "undecided"),
    ],
)
def test_a_claim_must_hold_at_every_size(differences, finding):
    points = [[(100 + each, 100) for each in point] for point in differences.values()]
    assert finding_below(points, 0) == finding


def test_differences_pair_valid_runs_of_one_network():
    runs = [
        (0, "a", "valid", 3),
        (1, "a", "valid", 9),
        (1, "b", "invalid", 1),
        (0, "b", "valid", 2),
    ]
    names = "seed", "scheme", "verdict", "energy_j"
    rows = [{"ues": 4} | dict(zip(names, run, strict=True)) for run in runs]
    assert paired(rows, "ues", {"scheme": "a"}, {"scheme": "b"}) == {4: [(3, 2)]}


def test_the_excess_is_the_ratio_of_the_means_and_pairing_narrows_it():
    assert excess([(2, 1), (9, 9)]).mean == pytest.approx(10)
    assert excess([(1.5, 1), (15, 10), (150, 100)]).low == pytest.approx(50)


def test_the_ratios_between_schemes_are_those_of_an_independent_model():
    # Its mean shares of all-local energy at 12 UEs, over 60 draws.
    model = {"paper": 0.649, "irving": 0.536, "optimal": 0.531}
    rows = sweep(ues=12, scheme=model, seeds=12, jobs=1).rows
    for scheme in ("paper", "optimal"):
        found = excess(paired(rows, "ues", {"scheme": scheme}, {"scheme": "irving"})[12])
        expected = 100 * (model[scheme] / model["irving"] - 1)
        assert found.low < expected < found.high


def test_a_quick_reproduction_judges_every_claim(tmp_path):
    line = f"reproduce --quick --seeds 2 --jobs 1 --json --out {tmp_path}/o"
    done = CliRunner().invoke(app, line.split())
    assert done.exit_code == 0, done.output
    verdicts = {claim["name"]: claim["verdict"] for claim in json.loads(done.stdout)["claims"]}
    assert len(verdicts) == 10
    assert verdicts["stable"] == "holds"
    assert verdicts["swap-helps-cabal"] == "partly"
    for name in ("against-irving-gs", "swap-saves", "swap-stable"):
        assert verdicts[name] == "does not hold"
    plots = {"energy-small", "energy-large", "swap-map", "signaling", "channel-error"}
    assert {path.stem for path in (tmp_path / "o").glob("*.pdf")} == plots
    assert "capacitance_decades = 2; swap = always" in (tmp_path / "o/report.html").read_text()
