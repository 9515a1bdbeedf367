from contextlib import chdir
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest

from emulation.errors import InputError
from emulation.inputs.gains import Gains, gains_among, read_links
from emulation.inputs.tables import Reading

HEAD = "from,to,gain\n"


def read(text: str, ids: str = "aé") -> tuple[Gains, str]:
    notices: list[str] = []
    with TemporaryDirectory() as folder, chdir(folder):
        Path("g.csv").write_text(text, "utf-8")
        links = read_links(Path("g.csv"), Reading(notices.append))
    return gains_among(links, ids, notices.append), "\n".join(notices)


@pytest.mark.parametrize(
    "text",
    [
        HEAD + "a,é,0.001",
        HEAD + "a,e\u0301,1e-3\na,é,0.001",
        "From;To;Gain\na;é;0,001",
        "To\tFrom\tGain (dB)\né\ta\t-30,000",
    ],
)
def test_forms_give_linear_gains(text: str) -> None:
    assert read(text) == ((("a", "é", 0.001),), "")


def test_directions_may_differ() -> None:
    assert read(HEAD + "a,é,0.1\né,a,0")[0] == (("a", "é", 0.1), ("é", "a", 0))


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (HEAD, "no UE is in range"),
        (HEAD + "a,é,43", "line 2: gain 43 looks like the wrong unit"),
        ("from,to,gain_db\na,é,43", "path loss"),
    ],
)
def test_notices(text: str, notice: str) -> None:
    assert notice in read(text)[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (HEAD + "a,z,0.1", "line 2: unknown UE 'z'"),
        (HEAD + "a,a,0.1", "line 2: a gain from 'a' to itself"),
        (HEAD + "a,é,0.1\na,é,0.2", "line 3: .* twice, as 0.1 and as 0.2"),
        (HEAD + "a,é,-60", "line 2: gain must be at least 0.*gain_db"),
        (HEAD + "a,é,1e7", "gain must be at most"),
        (HEAD + "a,é,nan", "finite"),
        (HEAD + "a,é,", "gain is empty"),
        ("from,to,gain_db\na,é,4000", "gain_db must be at most 60"),
        ("from,to\na,é", "missing column gain"),
        ("from,to,gain,gain_db\na,é,1,0", "has both"),
    ],
)
def test_refusals(text: str, message: str) -> None:
    with pytest.raises(InputError, match=rf"^g\.csv.*{message}"):
        read(text)
