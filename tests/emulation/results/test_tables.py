import csv

import pytest

from emulation import run


def test_the_tables_add_up_to_the_result(tmp_path):
    table = tmp_path / "given.csv"
    table.write_text("id,x_m,y_m,task_bits\n=a,0,0,9e5\nb,5,0,1e4\nc,0,5,8e5\nd,5,5,2e4\ne,9,9,0\n")
    result = run(table, engine="sim", crash=1, seed=1, out=tmp_path / "out")
    ues, offloads = (
        list(csv.DictReader((tmp_path / "out" / name).read_text().splitlines()))
        for name in ("ues.csv", "offloads.csv")
    )
    assert [(ue["id"], float(ue["x_m"])) for ue in ues[:2]] == [("'=a", 0), ("b", 5)]
    assert [ue["energy_j"] for ue in ues if ue["role"] == "crashed"] == [""]
    spent_j = sum(float(ue["energy_j"] or 0) for ue in ues)
    assert spent_j == pytest.approx(result.distributed.true_energy_j)
    demanders = {ue["id"] for ue in ues if ue["role"] == "demander"}
    assert {each["demander"] for each in offloads} == demanders != set()
    assert [float(each["bits"]) for each in offloads] == [
        each.bits for each in result.distributed.offloads
    ]
