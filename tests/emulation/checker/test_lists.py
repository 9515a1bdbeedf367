import pytest

from emulation.checker.lists import admission_violations, roommate_violations
from emulation.scenario.preferences import Admissions, Roommates

#: a, b and c form a ring. d lists a, who does not list it back.
RING = Roommates(tuple("abcd"), ((1, 2), (2, 0), (0, 1), (0,)))
#: p prefers a and has one seat. q lists b alone.
MARKET = Admissions(tuple("abpq"), ((2, 3), (2, 3), (0, 1), (1,)), 2, (0, 0, 1, 1))


@pytest.mark.parametrize(
    ("partner", "left_out", "finding"),
    [
        ({1: 2, 2: 1}, [0], None),
        ({1: 2, 2: 1}, [], "a and c block the pairs"),
        ({1: 2}, [0], "b cannot be paired with c"),
        ({1: 2, 2: 1, 0: 3, 3: 0}, [], "a cannot be paired with d"),
        ({1: 2, 2: 1}, [0, 1], "b is left out of no odd ring"),
        ({1: 2, 2: 1}, [0, 3], "d is left out of no odd ring"),
        ({}, [0, 1], "a is left out of no odd ring"),
    ],
)
def test_roommates(partner, left_out, finding):
    assert next(roommate_violations(RING, partner, left_out), None) == finding


@pytest.mark.parametrize(
    ("matching", "falsified", "finding"),
    [
        ({0: 2, 1: 3}, {}, None),
        ({1: 2}, {0: ()}, None),
        ({1: 2}, {}, "a and p block the matching"),
        ({0: 2}, {}, "b and q block the matching"),
        ({0: 3, 1: 2}, {}, "a and q do not list each other"),
        ({0: 2, 1: 2}, {}, "p holds 2 demanders, above its capacity"),
        ({1: 2}, {0: (1,)}, "the falsified list of a holds a provider that its true one lacks"),
    ],
)
def test_admissions(matching, falsified, finding):
    assert next(admission_violations(MARKET, matching, falsified), None) == finding
