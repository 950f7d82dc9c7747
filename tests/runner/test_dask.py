"""A real scheduler and workers on loopback, which cannot see the scenario's folder."""

import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import psutil
import pytest

import microsim as ms
from microsim.runner import driver
from tests.runner.test_faults import SCENARIO, tables, wait_until

pytest.importorskip("distributed", reason='Dask is not installed: pip install ".[dask]"')
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("dask")]
LOCAL = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@pytest.fixture
def cluster(tmp_path_factory):
    home, processes = tmp_path_factory.mktemp("cluster"), []
    contact = home / "scheduler.json"

    def start(*arguments):
        line = [sys.executable, "-m", "dask", *map(str, arguments), *LOCAL]
        processes.append(psutil.Popen(line, cwd=home, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", 1, "--no-nanny")
        from distributed import Client

        with Client(address) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture
def scenario(tmp_path):
    """In two files, of which the workers can import neither."""
    folder = tmp_path / "project"
    folder.mkdir()
    (folder / "life.csv").write_text("age_from,yearly_risk\n0,0.05\n")
    code = SCENARIO.replace(
        'pathlib.Path(__file__).with_name("hold")', f"pathlib.Path({str(tmp_path / 'hold')!r})"
    )
    (folder / f"beside_{tmp_path.name}.py").write_text("HELD_AFTER = 2\n" + code)
    (folder / "own.py").write_text(f"from beside_{tmp_path.name} import scenario\n")
    return folder / "own.py"


def test_a_cluster_gives_the_local_results_though_a_worker_is_killed_and_the_files_are_gone(
    cluster, scenario, run, tmp_path, monkeypatch
):
    (address, workers), out = cluster, tmp_path / "out"
    options = {"patients": 200, "replications": 12}
    local = run(scenario, **options)
    start_workers = driver.start_workers
    monkeypatch.setattr(
        driver,
        "start_workers",
        lambda *given: shutil.rmtree(scenario.parent) or start_workers(*given),
    )
    (tmp_path / "hold").touch()
    with ThreadPoolExecutor() as thread:
        running = thread.submit(run, scenario, out=out, scheduler=address, workers=None, **options)
        try:
            wait_until(lambda: (tmp_path / "held").exists() or running.done())
            assert not running.done(), running.result()
            time.sleep(1)
            workers[0].kill()
        finally:
            (tmp_path / "hold").unlink()
        assert tables(running.result().folder) == tables(local.folder)


def test_a_psa_on_a_cluster_is_the_local_one(cluster, analyse, cli):
    flags = "--draws", 600, "--scheduler", cluster[0], "--out", "there", "--no-report"
    assert cli("psa", "sick_sicker", *flags)[0] == 0
    local = analyse(ms.psa, "sick_sicker", draws=600)
    assert tables(ms.open_analysis("there").folder) == tables(local.folder)
