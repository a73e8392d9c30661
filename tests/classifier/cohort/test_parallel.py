import os
import subprocess
import sys
import threading
from contextlib import suppress

import psutil
import pytest

from classifier.cohort.labelled import load_cohort
from classifier.cohort.parallel import AHEAD, run_all
from classifier.evaluation.evaluate import cross_validate
from classifier.training.recipe import parse_recipe
from classifier.training.workspace import Workers
from streamer.errors import InputError
from tests.classifier.simulated_cohort import RECIPE, write_cohort
from tests.waiting import until


def test_results_are_in_order_bounded_and_outlive_a_killed_worker(tmp_path):
    def work(item):
        (tmp_path / str(item)).touch()
        if item == 20 and not (tmp_path / "killed").exists():
            (tmp_path / "killed").touch()
            psutil.Process().kill()
        return item, os.getpid()

    results = []
    for result in run_all(work, range(30), jobs=2):
        results.append(result)
        assert not (tmp_path / str(result[0] + 2 * AHEAD)).exists()
    assert [item for item, _ in results] == list(range(30))
    assert (tmp_path / "killed").exists()
    assert not any(psutil.pid_exists(pid) for _, pid in results)


def test_an_error_reaches_the_caller_as_it_was_raised():
    def work(item):
        raise InputError(f"bad {item}")

    with pytest.raises(InputError, match="bad 0"):
        list(run_all(work, range(4), jobs=2))


def test_a_library_that_is_loaded_between_two_items_is_limited_too():
    script = (
        "from importlib import import_module\n"
        "from threadpoolctl import threadpool_info\n"
        "from classifier.cohort.parallel import run_all\n"
        "def work(name):\n"
        "    import_module(name)\n"
        "    return {pool['num_threads'] for pool in threadpool_info()}\n"
        "print(list(run_all(work, ['scipy.linalg'] * 2, jobs=1))[1])"
    )
    env = os.environ | {"OPENBLAS_NUM_THREADS": "2"}
    done = subprocess.run([sys.executable, "-c", script], env=env, capture_output=True, text=True)
    # Apple's linear algebra has no pool that can be seen.
    assert done.stdout == "{1}\n" or (sys.platform, done.stdout) == ("darwin", "set()\n"), done.stderr


def test_workers_start_beside_a_users_own_modules(tmp_path):
    (work := tmp_path / "work").mkdir()
    for name in "classifier", "processor", "streamer":
        (work / f"{name}.py").write_text("raise SystemExit('the wrong module')")
    # Like the installed command, this script is not in the working directory. It has no main guard either.
    (tmp_path / "script.py").write_text(
        "from classifier.cohort.parallel import run_all\nprint(list(run_all(abs, [-1, -2], jobs=2)))"
    )
    done = subprocess.run([sys.executable, tmp_path / "script.py"], cwd=work, capture_output=True, text=True)
    assert done.stdout == "[1, 2]\n", done.stderr


@pytest.fixture
def cluster(tmp_path):
    """The address of a real scheduler on loopback, and its two worker processes."""
    from distributed import Client

    def start(*arguments):
        confined = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"
        command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", file, *confined]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    file, processes = str(tmp_path / "scheduler.json"), []
    try:
        start("scheduler", "--port", "0")
        for _ in range(2):
            start("worker", "--nthreads", "1", "--no-nanny")
        with Client(scheduler_file=file, timeout=120, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_gives_the_local_predictions_though_a_worker_is_killed(cluster, tmp_path):
    from distributed import WorkerPlugin

    client, workers = cluster
    recipe, cohort = parse_recipe(RECIPE), load_cohort(write_cohort(tmp_path / "cohort", rhythm=4))

    class KillDuringSecondFit(WorkerPlugin):
        """Kills the first worker to start a second task. Of eight fits, one worker must."""

        started = 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing" and key.startswith("_call_sealed")
            if self.started == 2:
                with suppress(FileExistsError):
                    (tmp_path / "killed").touch(exist_ok=False)
                    psutil.Process().kill()

    def arm(step, done, total):
        if (step, done) == ("Fitting", 0):
            client.register_plugin(KillDuringSecondFit())

    remote = Workers(scheduler=client.scheduler.address, report=arm)
    there = cross_validate(recipe, cohort, remote, folds=4, repeats=2)
    until(lambda: sum(worker.poll() is None for worker in workers) == 1, "one worker to be left")
    here = cross_validate(recipe, cohort, Workers(jobs=1), folds=4, repeats=2)
    assert len({row["p"] for row in here.predictions()}) > 20
    assert there.predictions() == here.predictions()
    assert there.evaluation == here.evaluation


def test_a_cluster_without_eegwatch_is_named(tmp_path):
    from distributed import LocalCluster

    (tmp_path / "classifier.py").write_text("raise ImportError('not installed here')")
    confined = {
        "host": "127.0.0.1",
        "dashboard_address": "127.0.0.1:0",
        "worker_dashboard_address": "127.0.0.1:0",
    }
    hide = f"import sys; sys.path.insert(0, {str(tmp_path)!r})"
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, preload=[hide], **confined) as cluster,
        pytest.raises(InputError, match=r"worker tcp://\S+ cannot import eegwatch.*Install the same"),
    ):
        list(run_all(abs, [-1], scheduler=cluster.scheduler_address))


def test_stopping_early_ends_busy_workers():
    def work(item):
        if item:
            threading.Event().wait()
        return os.getpid()

    results = run_all(work, range(20), jobs=2)
    pid = next(results)
    results.close()
    assert not psutil.pid_exists(pid)
