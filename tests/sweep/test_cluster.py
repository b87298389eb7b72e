"""A real Dask scheduler and two workers on loopback, each a process with a working folder of its own."""

import json
import os
import subprocess
import sys
import threading

import psutil
import pytest
from sweep.samples import FILES, Towns, arrivals, eventually, is_gone

import locant

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow
LOOPBACK = "--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """A function from a number of workers to a client that has them."""
    processes, contact = [], tmp_path_factory.mktemp("dask") / "scheduler.json"

    def start(program, *arguments):
        command = [sys.executable, "-m", f"distributed.cli.dask_{program}", *LOOPBACK, "--scheduler-file", contact]
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)}
        processes.append(
            subprocess.Popen([*command, *arguments], cwd=tmp_path_factory.mktemp(program), env=environment)
        )

    def having(workers):
        for _ in range(workers - sum(process.poll() is None for process in processes[1:])):
            start("worker", "--nthreads", "1", "--no-nanny", "--memory-limit", "0", "--local-directory", ".")
        client.wait_for_workers(workers, timeout=120)
        return client

    try:
        start("scheduler", "--port", "0")
        eventually(contact.exists)
        with distributed.Client(scheduler_file=contact, set_as_default=False, timeout=120) as client:
            yield having
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.fixture
def client(cluster):
    return cluster(workers=2)


def test_the_command_on_a_cluster(client, cli):
    address = client.scheduler.address
    status, out, _ = cli("--over", "p=[2, 3, 9, -1]", "--json", workers=("--scheduler", address))
    runs = json.loads(out)["runs"]
    assert status == 0 and [run["objective"] for run in runs] == [11, 7, None, None]
    assert [run["status"] for run in runs[2:]] == ["infeasible", "error"]


def test_workers_need_no_files_and_data_is_sent_once(client, folder, monkeypatch):
    ballast = "#" * 100_000
    (folder / "costs.loc").write_text(FILES["costs.loc"] + ballast)
    (folder / "padded.csv").write_text(FILES["towns.csv"] + "\n" * len(ballast), encoding="utf-8")
    study = locant.load("median.loc").study({"fee": range(8), "towns": ["padded.csv", "towns.csv"]}, {}, threads=4)
    for name in [*FILES, "padded.csv"]:
        os.remove(name)
    sent = []
    submit = client.submit

    def counted(function, *arguments, **options):
        sent.append(len(distributed.protocol.pickle.dumps(arguments)))
        return submit(function, *arguments, **options)

    monkeypatch.setattr(client, "submit", counted)
    assert study.run(client=client).table.figure("objective") == [11 + run // 2 for run in range(16)]
    assert 2 * len(ballast) < sum(sent) < 3 * len(ballast)
    assert client.status == "running"


def test_files_travel_with_their_sidecars_options_and_nodes(client, folder):
    geopandas = pytest.importorskip("geopandas")
    spots = geopandas.points_from_xy([500_000, 500_900], [0, 0])
    geopandas.GeoDataFrame({"people": [1, 5]}, geometry=spots, crs=32633).to_file("homes.shp")
    (folder / "nodes.csv").write_text("id,x,y\na,500000,0\nb,500900,0\n")
    (folder / "roads.csv").write_text("from,to,dry,wet\na,b,1000,3000\n")
    model = locant.parse("""
        network roads with nodes = "nodes.csv", crs = "EPSG:32633"
        points homes from "homes.shp"
        distance roads
        choose 1 depot from roads
        minimize sum(h.people * dist(h, depot) for h in homes)
    """)
    study = model.study({"roads": "[roads.csv with length = dry, roads.csv with length = wet]"}, {})
    for path in folder.iterdir():
        path.unlink()
    assert study.run(client=client).table.figure("objective") == [1000, 3000]


def test_ctrl_c_stops_the_runs_on_both_workers(client, model, ctrl_c):
    def interrupt():
        eventually(lambda: len(arrivals("slow.log")) == 2)
        ctrl_c()

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.warns(UserWarning, match="6 runs to go"):
        model.sweep({"towns": [Towns("slow.log", "wait", 9)], "p": range(1, 7)}, scheduler=client, threads=4)
    first, second = arrivals("slow.log")[:2]
    assert first[1] != second[1] and first[2:] == second[2:] == [1, 1, 1, 1]
    eventually(lambda: not any(psutil.Process(worker).children() for worker in (first[1], second[1])))


def test_a_crash_spares_the_dask_worker(client, model):
    before = set(client.nthreads())
    towns = [Towns("once.log", "die", 1), Towns("always.log", "die", 9)]
    assert model.sweep({"towns": towns}, client=client).status.to_numpy().tolist() == ["optimal", "error"]
    assert len(arrivals("always.log")) == 3 and set(client.nthreads()) == before
    workers = [psutil.Process(pid) for pid in client.run(os.getpid).values()]
    eventually(lambda: not any(worker.children() for worker in workers))


def test_the_run_of_a_killed_dask_worker_is_repeated(client, model):
    def kill():
        psutil.Process(eventually(lambda: arrivals("slow.log"))[0][1]).kill()

    threading.Thread(target=kill, daemon=True).start()
    assert model.sweep({"towns": [Towns("slow.log", "wait", 1)]}, client=client).objective == 11
    first, second = arrivals("slow.log")
    assert first[1] != second[1] and eventually(lambda: is_gone(first[0]))
