"""A real scheduler and workers on loopback, which cannot see the scenario's folder."""

import json
import os
import shutil
import socketserver
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import psutil
import pytest

import microsim as ms
from microsim.analyses.run import compute as driver
from tests.engine.test_faults import SCENARIO, tables, wait_until

distributed = pytest.importorskip(
    "distributed", reason='Dask is not installed: pip install ".[dask]"'
)
pytestmark = [pytest.mark.slow, pytest.mark.xdist_group("dask")]
LOCAL = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


def claiming(**packages):
    return (
        "from distributed import versions; own = versions.get_package_info; "
        f"versions.get_package_info = lambda names: own(names) | {packages!r}"
    )


# Each runs before Dask starts, to stand in for a machine with other software.
OTHER_DASK = claiming(distributed="2020.1.0")
OTHER_PYTHON = claiming(python="3.9.1.final.0")
OTHER_NUMPY = claiming(numpy="2.0.99")
OTHER_MICROSIM = "from microsim.engine import fingerprint; fingerprint.own_source = lambda: 'other'"
NO_MICROSIM = "import sys; sys.modules['microsim'] = None"


class Dask:
    """Starts a scheduler and its workers, each in a process of its own."""

    def __init__(self, home):
        self.home, self.processes = home, []

    def start(self, prelude, *arguments):
        code = f"{prelude}\nfrom dask.__main__ import main; main()"
        line = [sys.executable, "-c", code, *map(str, arguments), *LOCAL]
        self.processes.append(psutil.Popen(line, cwd=self.home, stderr=subprocess.DEVNULL))
        return self.processes[-1]

    def scheduler(self, prelude=""):
        contact = self.home / "scheduler.json"
        process = self.start(prelude, "scheduler", "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]
        return process

    def workers(self, count=1, prelude=""):
        arguments = "worker", self.address, "--nthreads", 1, "--no-nanny"
        processes = [self.start(prelude, *arguments) for _ in range(count)]
        with distributed.Client(self.address, set_as_default=False) as client:
            client.wait_for_workers(count, timeout=60)
            self.worker_addresses = list(client.nthreads())
        return processes


@pytest.fixture
def dask(tmp_path_factory):
    started = Dask(tmp_path_factory.mktemp("cluster"))
    yield started
    for process in started.processes:
        with suppress(psutil.NoSuchProcess):
            process.kill()
        process.wait()


@pytest.fixture
def cluster(dask):
    dask.scheduler()
    return dask.address, dask.workers(2)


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


def start_run(scenario, address, out, worker_wait=2):
    """In a process of its own, to see all that a user would, and that it ends."""
    flags = "--patients", 200, "--replications", 12, "--scheduler", address, "--out", out
    line = [sys.executable, "-m", "microsim", "run", scenario, *flags, "--no-report"]
    env = os.environ | {"MICROSIM_WORKER_WAIT": str(worker_wait)}
    return subprocess.Popen(list(map(str, line)), stderr=subprocess.PIPE, text=True, env=env)


def refusal_of(process):
    try:
        errors = process.communicate(timeout=90)[1]
    finally:
        process.kill()
    assert process.returncode == 2, errors
    assert "Traceback" not in errors and "memory" not in errors, errors
    return " ".join(errors.split())


@pytest.mark.parametrize(
    ("victim", "fault", "cause"),
    [
        ("scheduler", "kill", "has stopped, or can no longer be reached"),
        ("scheduler", "terminate", "has stopped, or can no longer be reached"),
        ("scheduler", "suspend", "has stopped, or can no longer be reached"),
        ("worker", "kill", "Every Dask worker has gone"),
    ],
)
def test_a_cluster_that_fails_part_way_gives_the_cause_and_the_run_resumes(
    dask, scenario, run, tmp_path, victim, fault, cause
):
    processes, out = {"scheduler": dask.scheduler(), "worker": dask.workers()[0]}, tmp_path / "out"
    (tmp_path / "hold").touch()
    running = start_run(scenario, dask.address, out)
    wait_until(lambda: (tmp_path / "held").exists() or running.poll() is not None)
    getattr(processes[victim], fault)()
    said = refusal_of(running)
    assert cause in said and "--resume" in said
    (tmp_path / "hold").unlink()
    options = {"patients": 200, "replications": 12}
    resumed = run(scenario, out=out, resume=True, **options)
    assert tables(resumed.folder) == tables(run(scenario, **options).folder)


@pytest.mark.filterwarnings("ignore:Mismatched versions")
@pytest.mark.parametrize(
    ("on_scheduler", "on_worker", "cause"),
    [
        ("", OTHER_DASK, r"worker at \S+ has Dask 2020.1.0, and this machine has Dask 20"),
        ("", OTHER_PYTHON, r"worker at \S+ has Python 3.9, and this machine has Python 3.1"),
        ("", OTHER_MICROSIM, r"worker at \S+ has another version of microsim"),
        ("", NO_MICROSIM, r"worker at \S+ cannot import microsim"),
        (OTHER_DASK, "", "scheduler has Dask 2020.1.0"),
        (NO_MICROSIM, "", "scheduler cannot import microsim"),
    ],
    ids=["dask", "python", "microsim", "no microsim", "scheduler's dask", "bare scheduler"],
)
def test_other_software_is_named_before_any_work(
    dask, scenario, run, tmp_path, on_scheduler, on_worker, cause
):
    dask.scheduler(on_scheduler)
    dask.workers(prelude=on_worker)
    with pytest.raises(ms.UserError, match=cause):
        run(scenario, out=tmp_path / "out", scheduler=dask.address, workers=None)
    assert not (tmp_path / "out").exists()


def test_another_numpy_brings_a_warning_and_the_work_goes_on(dask, scenario, run):
    dask.scheduler()
    dask.workers(prelude=OTHER_NUMPY)
    with pytest.warns(ms.ModelWarning, match="has numpy 2.0.99"):
        found = run(scenario, scheduler=dask.address, workers=None, patients=20, replications=1)
    assert found.manifest["complete"]


def test_a_worker_that_joins_late_is_checked_too(dask, scenario, tmp_path):
    dask.scheduler()
    running = start_run(scenario, dask.address, tmp_path / "out", worker_wait=80)
    assert any("no workers yet" in line for line in iter(running.stderr.readline, ""))
    dask.workers(prelude=NO_MICROSIM)
    assert "cannot import microsim" in refusal_of(running)


def test_a_cluster_that_starts_workers_on_demand_is_woken(scenario, run):
    local = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1}
    local["scheduler_kwargs"] = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with distributed.LocalCluster(n_workers=0, **local) as cluster:
        cluster.adapt(minimum=0, maximum=1)
        with pytest.warns(ms.ModelWarning, match="no workers yet"):
            found = run(scenario, scheduler=cluster.scheduler_address, workers=None, patients=20)
    assert tables(found.folder) == tables(run(scenario, patients=20).folder)


def test_a_scheduler_that_never_gets_a_worker_is_not_waited_on_for_ever(dask, scenario, tmp_path):
    dask.scheduler()
    said = refusal_of(start_run(scenario, dask.address, tmp_path / "out"))
    assert "No worker joined the Dask scheduler in 2 seconds" in said


def test_a_workers_address_is_not_a_schedulers(dask, scenario, tmp_path):
    dask.scheduler()
    dask.workers()
    said = refusal_of(start_run(scenario, dask.worker_addresses[0], tmp_path / "out"))
    assert "No Dask scheduler answers" in said


@pytest.mark.parametrize("greeting", [b"", b"SSH-2.0-another server\r\n"])
def test_another_kind_of_server_is_not_a_scheduler(scenario, tmp_path, greeting):
    class Greeter(socketserver.StreamRequestHandler):
        def handle(self):
            with suppress(OSError):
                self.wfile.write(greeting)
                self.rfile.read()

    with socketserver.ThreadingTCPServer(("127.0.0.1", 0), Greeter) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        address = f"127.0.0.1:{server.server_address[1]}"
        said = refusal_of(start_run(scenario, address, tmp_path / "out"))
        server.shutdown()
    assert f'No Dask scheduler answers at "{address}"' in said
