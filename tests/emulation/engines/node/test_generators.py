"""Programs that draw from `random` or `np.random`, or go by the order of a set, still repeat."""

import json
import os
import random
import subprocess
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from emulation import run
from tests.support.processes import MUCC
from tests.support.runs import DATA
from tests.support.schemes import written

DRAWS = {
    "import random": "random.random()",
    "from random import gauss": "gauss(0, 1)",
    "import random as chance": "chance.Random().random()",
    "import random; random.seed()": "random.random()",
    "import numpy as np": "np.random.normal()",
    "import numpy": "numpy.random.default_rng().random()",
    "from scipy.stats import uniform": "uniform.rvs()",
    "from statistics import NormalDist": "NormalDist().samples(1)[0]",
}
PRINTS = """
{head}
class Ue(Agent):
    greedy = param(False)
    def on_start(self):
        self.set_timer("again", 0.01)
        self.on_timer(None)
    def on_timer(self, name):
        print(self.me, {draw})
        for _ in range(9 * (self.greedy and self.me == 0)):
            {draw}
        self.finish()
"""


def draws_of(path, capsys, **settings):
    assert run(ues=3, engine="sim", link="ideal", scheme=path, **settings).verdict == "valid"
    return [line.split() for line in capsys.readouterr().out.splitlines()]


@pytest.mark.parametrize(("head", "draw"), DRAWS.items())
def test_draws_repeat_and_are_each_nodes_own(tmp_path, capsys, head, draw):
    path = written(tmp_path, PRINTS.format(head=head, draw=draw))
    draws = draws_of(path, capsys)
    assert len({value for _, value in draws}) == 6
    assert draws_of(path, capsys) == draws != draws_of(path, capsys, seed=1)
    beside_a_greedy_ue = draws_of(path, capsys, param={"greedy": True})
    assert [each for each in draws if each not in beside_a_greedy_ue] == [draws[3]]


def test_the_callers_generators_are_left_as_they_were(tmp_path, capsys):
    head = "import random, numpy as np; random.seed(1); np.random.seed(1)"
    path = written(tmp_path, PRINTS.format(head=head, draw="random.random() + np.random.normal()"))

    def callers_draws(between):
        random.seed(7)
        np.random.seed(7)
        first = random.gauss(0, 1), np.random.normal()  # each keeps a second one in store
        between()
        return first, random.gauss(0, 1), np.random.normal(size=3).tolist(), random.random()

    assert callers_draws(lambda: draws_of(path, capsys)) == callers_draws(lambda: None)
    assert np.random.default_rng().random() != np.random.default_rng().random()


def test_runs_in_threads_draw_as_they_do_alone():
    def energy_j(seed):
        scheme = str(DATA / "schemes" / ("pick_numpy.py" if seed % 2 else "pick_stdlib.py"))
        return run(
            ues=20, seed=seed, engine="sim", scheme=scheme, link="ideal"
        ).distributed.energy_j

    with ThreadPoolExecutor(4) as threads:
        assert list(threads.map(energy_j, range(8))) == list(map(energy_j, range(8)))


def test_a_mutable_default_is_no_channel_between_ues(tmp_path):
    body = """
    class Ue(Agent):
        seen = param([])
        def on_start(self):
            self.seen.append(self.me)
            assert self.seen == [self.me]
            self.finish()
    """
    assert run(ues=3, engine="sim", link="ideal", scheme=written(tmp_path, body)).problems == []


def test_the_command_fixes_the_order_of_a_set_of_text(tmp_path):
    def offloads(hash_seed):
        words = "--scheme", DATA / "schemes/pick_set.py", "--ues", "20", "--seed", "1", "--json"
        environment = os.environ | {"PYTHONHASHSEED": hash_seed}
        printed = subprocess.check_output(
            [MUCC, "run", "--engine", "sim", *words], cwd=tmp_path, env=environment
        )
        return json.loads(printed)["distributed"]["offloads"]

    assert offloads("random") == offloads("0") != offloads("5")
