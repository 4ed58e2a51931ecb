"""Calls that run beside and after each other, and Python ending in the middle of one."""

import os
import signal
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import micrite
import numpy as np
import pytest

pytestmark = pytest.mark.filterwarnings("ignore::micrite.Note")

CALLS = int(os.environ.get("CALLS", "40"))


def block(number):
    """A uniform block of label `number`, which is also its k in mD. Every tenth is mislabelled."""
    listed = number + 1 if number % 10 == 0 else number
    darcy = [{"value": listed, "porosity": 0.3, "permeability": f"{number} mD"}]
    rock = micrite.Case(np.full((4, 4, 6), number), voxel="4 um", labels={"darcy": darcy})
    warnings.simplefilter("ignore", micrite.Note)
    return micrite.run("direct", rock, export=True, progress=False)


def k(run):
    return run.tables["results"]["k_dns_mD"][0]


@pytest.mark.parametrize("pool", [ThreadPoolExecutor, ProcessPoolExecutor])
def test_each_call_of_a_pool_has_its_own_results_or_its_own_error(pool):
    with pool(8) as workers:
        calls = {number: workers.submit(block, number) for number in range(1, CALLS + 1)}
    for number, call in calls.items():
        if number % 10 == 0:
            error = call.exception()
            assert isinstance(error, micrite.InputError) and f"label {number}" in error.cause
            errors = [node.get("error", "") for node in error.run.provenance["nodes"]]
            assert any(f"label {number}" in text for text in errors)
            continue
        run = call.result()
        assert k(run) == pytest.approx(number, rel=1e-3)
        assert (run.fields()["labels"] == number).all()
        assert any(f">{number}</text>" in figure.svg for figure in run.figures.values())
    assert round(k(micrite.Run("results"))) in calls
    assert not list(Path("results").glob(".cases-*"))


def test_a_lone_call_leaves_its_results_in_the_folder_until_the_next_and_still_has_them():
    first = block(1)
    assert first.report == Path("results/report.html").absolute()
    page, opened = first.report.read_bytes(), micrite.Run("results")
    assert k(opened) == k(first) and (opened.fields()["labels"] == 1).all()
    second = block(2)
    assert first.report.read_bytes() == page != second.report.read_bytes()
    with pytest.raises(micrite.InputError, match="a later run"):
        opened.fields()
    subprocess.run(["micrite", "gc", "--all"], check=True)
    assert (second.fields()["labels"] == 2).all()


def wait_until(done):
    """The limit only ends a test that has failed."""
    deadline = time.monotonic() + 120
    while not done():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def has_ended(pid):
    try:
        return "zombie" in Path(f"/proc/{pid}/status").read_text()
    except OSError:
        return True


@pytest.mark.parametrize(
    ("send", "number"),
    [
        (os.kill, signal.SIGINT),
        (os.kill, signal.SIGTERM),
        (os.kill, signal.SIGKILL),
        (os.killpg, signal.SIGKILL),
    ],
)
def test_when_python_ends_so_do_the_steps_and_no_copy_of_the_image_stays(send, number):
    os.mkfifo("started")
    wait = "import os, time; open(%r, 'w').write(str(os.getpid())); time.sleep(600)"
    Path("wait.py").write_text(wait % os.path.abspath("started"))
    command = [sys.executable, os.path.abspath("wait.py")]
    steps = f"{{ crop: {{ op: subvolume }}, slow: {{ op: command, run: {command} }} }}"
    Path("slow.yaml").write_text(f"steps: {steps}\n")
    script = "import micrite; micrite.run('slow.yaml', micrite.Case([[[True] * 4] * 4] * 4, voxel='1 um'))"
    python = subprocess.Popen(
        [sys.executable, "-c", script], stderr=subprocess.PIPE, text=True, start_new_session=True
    )
    step = int(Path("started").read_text())
    assert list(Path("results").glob(".cases-*/*.npy"))
    send(python.pid, number)
    assert ("KeyboardInterrupt" in python.communicate(timeout=120)[1]) == (number == signal.SIGINT)
    wait_until(lambda: has_ended(step) and not list(Path("results").glob(".cases-*")))
