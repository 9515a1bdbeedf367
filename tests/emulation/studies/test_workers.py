import json
import subprocess
import sys

import psutil
import pytest

from emulation import RunError, sweep
from emulation.studies.workers import run_jobs

SCRIPT = """
import emulation
print("started")
print(emulation.sweep(ues=[4, 6], scheme="irving", seeds=2, jobs=2).to_json())
"""
STUCK = """
import os, threading
def shortlist(view, attempt):
    os.write(2, b"stuck\\n")
    threading.Event().wait()
"""


def workers_of(process):
    """loky also keeps two helpers, which remove its semaphores when the parent has ended."""
    return [child for child in process.children() if "resource_tracker" not in str(child.cmdline())]


def test_a_script_with_no_main_guard_runs_once_and_gets_the_rows_of_one_process(tmp_path):
    script = tmp_path / "script.py"
    script.write_text(SCRIPT)
    output = subprocess.run([sys.executable, script], capture_output=True, text=True, check=True)
    assert "started" not in output.stderr
    rows = json.loads(output.stdout.removeprefix("started"))["rows"]
    assert rows == sweep(ues=[4, 6], scheme="irving", seeds=2, jobs=1).rows


def test_busy_workers_end_with_a_killed_parent(tmp_path):
    (tmp_path / "stuck.py").write_text(STUCK)
    code = "import emulation; emulation.sweep(ues=4, scheme='stuck.py', jobs=2)"
    with psutil.Popen([sys.executable, "-c", code], cwd=tmp_path, stderr=subprocess.PIPE) as parent:
        assert parent.stderr.readline() == b"stuck\n"
        assert len(workers_of(parent)) == 2
        parent.kill()
        parent.communicate(timeout=60)  # the workers hold this pipe for as long as they live


def test_a_worker_that_dies_is_an_error_and_the_others_are_ended(tmp_path):
    scheme = tmp_path / "fatal.py"
    scheme.write_text("import os\ndef shortlist(view, attempt): os._exit(1)")
    earlier = workers_of(psutil.Process())
    with pytest.raises(RunError, match=r"scheme fatal\.py died"):
        sweep(ues=4, scheme=scheme, jobs=2)
    assert workers_of(psutil.Process()) == earlier


@pytest.mark.parametrize(("given", "used"), [(None, "0"), ("random", "0"), ("7", "7")])
def test_workers_hash_text_with_a_fixed_seed(given, used, monkeypatch):
    class Hashing:
        name = "hashing"

        def run(self):
            return hash("ue-1")

    monkeypatch.setenv("PYTHONHASHSEED", used)
    expected = int(subprocess.check_output([sys.executable, "-c", "print(hash('ue-1'))"]))
    monkeypatch.delenv("PYTHONHASHSEED")
    if given:
        monkeypatch.setenv("PYTHONHASHSEED", given)
    answers = {}
    run_jobs(enumerate([Hashing(), Hashing()]), answers.__setitem__, workers=2)
    assert answers == {0: expected, 1: expected}
