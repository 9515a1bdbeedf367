import copy
import json
import re
from pathlib import Path

import pytest

from emulation.errors import InputError
from emulation.inputs.lists import load_lists
from emulation.scenario.limits import MAX_UES
from emulation.scenario.preferences import Admissions, Roommates

ROOT = Path(__file__).parents[3]


def roommates(preferences: object) -> dict[str, object]:
    return {"kind": "roommates", "preferences": preferences}


def admissions(**changes: object) -> dict[str, object]:
    sides = {"demanders": {"d": ["p"]}, "providers": {"p": []}, "capacities": {"p": 2}}
    return {"kind": "admissions", **sides, **changes}


@pytest.mark.parametrize("folder", ["tests/data/regressions", "../shared/cases/published"])
def test_cases_load_as_given(folder: str) -> None:
    if not (ROOT / folder).is_dir():
        pytest.skip("the published cases are not beside the checkout")
    for path in (ROOT / folder).glob("*.json"):
        case, lists = json.loads(path.read_bytes()), load_lists(path, notify=pytest.fail)
        named = [[lists.ids[other] for other in ranked] for ranked in lists.lists]
        given = case.get("preferences") or case["demanders"] | case["providers"]
        assert dict(zip(lists.ids, named, strict=True)) == given


def test_the_manuals_lists_load() -> None:
    page = (ROOT / "docs" / "reference" / "inputs.md").read_text("utf-8")
    texts = re.findall(r"```json\n(.*?)```", page, re.DOTALL)
    kinds = [type(load_lists(json.loads(text), notify=pytest.fail)) for text in texts]
    assert kinds == [Roommates, Admissions]


def test_integer_ids_are_text_and_the_callers_data_is_unchanged() -> None:
    given = roommates({1: [3, 2], "2": ("3", 1), 3: []})
    before = copy.deepcopy(given)
    assert load_lists(given, notify=pytest.fail) == Roommates(("1", "2", "3"), ((2, 1), (2, 0), ()))
    assert given == before


@pytest.mark.parametrize(("capacity", "seats"), [(0, 0), (2.0, 2), (10**30, MAX_UES)])
def test_admissions(capacity: float, seats: int) -> None:
    lists = load_lists(admissions(capacities={"p": capacity}), notify=pytest.fail)
    assert lists == Admissions(("d", "p"), ((1,), ()), 1, (0, seats))


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({}, "the key kind is missing"),
        ({"kind": "marriage"}, "kind must be 'roommates' or 'admissions'"),
        ({"kind": "roommates", "preference": {}}, "preferences is missing .is 'preference'"),
        (roommates([]), "preferences must be an object"),
        (roommates({}), "nobody to match"),
        (roommates({"a": ["z"]}), "list of 'a': 'z' is unknown"),
        (roommates({"a": ["a"]}), "'a' lists itself"),
        (roommates({"a": ["b", "b"], "b": []}), "list of 'a': 'b' is repeated"),
        (roommates({1: [], "1": []}), "the id '1' is repeated"),
        (roommates({"a": "b", "b": []}), "expected a list of ids"),
        (roommates({1: [], 2: [True]}), "an id must be text or a whole number, not true"),
        (roommates({"a": [["b"]], "b": []}), "an id must be text"),
        (roommates(dict.fromkeys(range(MAX_UES + 1), ())), "limit of 120,000"),
        (admissions(demanders={"p": []}), "'p' is both a demander and a provider"),
        (admissions(demanders={"d": ["e"], "e": []}), "'e' is not a provider"),
        (admissions(demanders={"d": ["d"]}), "'d' is not a provider"),
        (admissions(capacities={}), "'p' is missing from capacities"),
        (admissions(capacities={"p": 1, "q": 1}), "'q', which is not a provider"),
        *(
            (admissions(capacities={"p": seats}), "capacity of 'p' must be a whole number")
            for seats in (-1, 1.5, True, "2", None, float("nan"), float("inf"))
        ),
    ],
)
def test_refusals(given: dict[str, object], message: str) -> None:
    with pytest.raises(InputError, match=message):
        load_lists(given, notify=pytest.fail)
