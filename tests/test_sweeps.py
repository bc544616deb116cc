import contextlib
import csv
import json
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from gnuradio.ftnlsd.link.errors import ErrorCounts
from gnuradio.ftnlsd.radius.model import SHIPPED
from gnuradio.ftnlsd.sim.statistics import ber_interval
from support import app_command, ber, counts_in, run_app, simulate, wait_until

LONG = [
    "--detector",
    "bcjr",
    "--engine",
    "symbol",
    "--ebn0",
    4,
    6,
    6.5,
    "--min-errors",
    3000,
    "--max-bits",
    8e7,
]


def sweep(*arguments, **options):
    return run_app("ber_flowgraph", *arguments, **options)


def chunks_saved(path):
    return sum(point["chunks"] for point in counts_in(path)) if path.exists() else 0


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    path = tmp_path_factory.mktemp("sweep") / "unbroken.json"
    sweep(*LONG, "--json", path, "--workers", 3)
    return counts_in(path)


def test_flowgraph_sweep_with_every_output(tmp_path):
    flags = [
        "--ebn0",
        -2,
        5,
        12,
        "--tau",
        0.6,
        0.9,
        "--detector",
        "dl-lsd",
        "bcjr",
        "--list-size",
        130,  # past the shipped net's range
        "--max-bits",
        1e5,
    ]
    plots = [tmp_path / f"a.{ending}" for ending in ("png", "pdf", "svg")]
    outputs = [
        "--json",
        tmp_path / "a.json",
        "--csv",
        tmp_path / "a.csv",
        *(f"--plot={p}" for p in plots),
    ]
    done = sweep(*flags, *outputs)
    assert b"orthonormal model at tau 0.6, classical model at tau 0.9" in done.stdout
    assert b"\x1b" not in done.stdout
    assert done.stderr.count("no shipped radius model") == 1
    assert [plot.read_bytes()[:4] for plot in plots] == [b"\x89PNG", b"%PDF", b"<?xm"]
    points = counts_in(tmp_path / "a.json")
    for point in points:
        assert point["bit_errors"] >= 500 or 1e5 <= point["bits"] < 1e5 + 1994
        assert point["ber_low"] <= point["ber"] < point["ber_high"]
        assert point["upper_bound"] == (point["bit_errors"] == 0)
    with (tmp_path / "a.csv").open() as table:
        rows = list(csv.DictReader(table))
    assert [(int(row["bit_errors"]), row["seed"]) for row in rows] == [
        (p["bit_errors"], "0") for p in points
    ]
    sweep(*flags, "--json", tmp_path / "b.json", "--workers", 1)
    assert counts_in(tmp_path / "b.json") == points
    sweep("--plot-only", "--overlay", tmp_path / "a.json", tmp_path / "b.json", "--plot", plots[2])
    assert "b.json" in plots[2].read_text()


def test_an_ldpc_sweep_by_esn0_and_frame_errors(tmp_path):
    (tmp_path / "s.toml").write_text('ebn0 = 3\ncode = "ldpc"\ncodeword-bits = 1000')
    flags = ["--config", "s.toml", "--modulation", "16qam", "--code-rate", "3/4", "--tau", 0.75]
    flags += ["--esn0", 10, 11, "--min-frame-errors", 60, "--json", "r.json", "--plot", "r.svg"]
    assert b"Es/N0" in sweep(*flags, cwd=tmp_path).stdout
    for point, esn0 in zip(counts_in(tmp_path / "r.json"), (10, 11), strict=True):
        assert point["ebn0_db"] == pytest.approx(esn0 - 10 * np.log10(3))
        assert (point["esn0_db"], point["detector"], point["iterations"]) == (esn0, "ep", 50)
        assert 60 <= point["frame_errors"] < 200
        assert point["cost"]["failed_frames"] == pytest.approx(point["frame_errors"], abs=2)
    assert "LDPC 3/4 of 1000 bits" in (tmp_path / "r.svg").read_text()
    sweep(*flags, "--resume", cwd=tmp_path)


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGKILL])
def test_a_killed_sweep_resumes_to_the_same_counts(tmp_path, unbroken, how):
    path = tmp_path / "r.json"
    with subprocess.Popen(
        app_command("ber_flowgraph", *LONG, "--json", path, "--workers", 1)
    ) as running:
        wait_until(lambda: chunks_saved(path) > 4)
        family = psutil.Process(running.pid).children(recursive=True)
        assert not [link for each in family for link in each.net_connections()]
        running.send_signal(how)
    wait_until(lambda: not any(each.is_running() and each.status() != "zombie" for each in family))
    assert json.loads(path.read_text())["complete"] is False
    assert "--resume" in sweep(*LONG, "--json", path, status=2).stderr
    assert "seed = 0" in sweep(*LONG, "--json", path, "--resume", "--seed", 1, status=2).stderr
    sweep(*LONG, "--json", path, "--resume")
    assert counts_in(path) == unbroken


@contextlib.contextmanager
def cluster(folder):
    """A scheduler and two workers on loopback, in a folder of their own."""
    folder.mkdir()
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", "scheduler.json"]

    def start(role, *flags):
        command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *local, *flags]
        return subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL)

    processes = [start("scheduler", "--port", "0")]
    processes += [start("worker", "--no-nanny", "--nthreads", "1") for _ in range(2)]
    try:
        from distributed import Client

        with Client(scheduler_file=str(folder / "scheduler.json")) as client:
            client.wait_for_workers(2, 60)
            yield client, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_counts(tmp_path, unbroken):
    with cluster(tmp_path / "cluster") as (client, workers):
        remote = ["--scheduler", client.scheduler.address]
        path = tmp_path / "r.json"
        with subprocess.Popen(
            app_command("ber_flowgraph", *LONG, *remote, "--json", path)
        ) as running:
            wait_until(lambda: sum(map(bool, client.processing().values())) == 2)
            workers[0].kill()
            assert running.poll() is None
        assert running.returncode == 0
        assert counts_in(path) == unbroken

        # The workers run elsewhere, where this relative path names nothing.
        (tmp_path / "mine.pt").write_bytes((SHIPPED / "compact-stream.pt").read_bytes())
        flags = ["--model", "mine.pt", "--ebn0", 4, "--json"]
        sweep(*flags, "far.json", *remote, cwd=tmp_path)
        sweep(*flags, "near.json", cwd=tmp_path)
        assert counts_in(tmp_path / "far.json") == counts_in(tmp_path / "near.json")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_sweep_file_saved_on_windows(tmp_path, encoding):
    text = "# τ\r\ntau = [0.5, 0.7]\r\nebn0 = -1\r\nmax-bits = 1e4\r\nseed = 3\r\n"
    (tmp_path / "s.toml").write_bytes(text.encode(encoding))
    sweep("--config", "s.toml", "--seed", 4, "--engine", "symbol", "--json", "r.json", cwd=tmp_path)
    config = json.loads((tmp_path / "r.json").read_text())["config"]
    assert (config["tau"], config["ebn0"], config["seed"]) == ([0.5, 0.7], [-1], 4)


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (["--tau", "nan"], "tau must be from 0.35 to 1"),
        (["--ebn0", "inf"], "ebn0"),
        (["--ebn0", 3, "--esn0", 3], "not both"),
        (["--modulation", "16qam", "--detector", "ep", "--framing", "block"], "needs framing"),
        (["--list-size", 0], "list_size"),
        (["--max-bits", "many"], "--max-bits"),
        (["--code", "none", "--iterations", 4], "need a code"),
        (["--model", "paper-0.6"], "framing block, not stream"),
        (["--model", "typo.toml"], "not a whole TorchScript file"),
        (["--config", "typo.toml"], "did you mean list_size"),
        (["--json", "no/such/folder.json"], "cannot write"),
        (["--plot", "a.bmp"], ".png"),
        (["--resume"], "--json"),
        (["--json", "typo.toml", "--resume"], "not whole JSON"),
    ],
)
def test_bad_input_is_one_line(tmp_path, flags, cause):
    (tmp_path / "typo.toml").write_text("listsize = 8")
    done = sweep(*flags, status=2, cwd=tmp_path)
    assert cause in done.stderr
    assert len(done.stderr.splitlines()) == 1
    assert not done.stdout


def covered(counts, truth):
    low, high = ber_interval(counts, burst=0)
    return low <= truth <= high


@pytest.mark.parametrize(("frame_error_rate", "burst"), [(0.01, 5), (0.1, 5), (0.02, 100), (1, 40)])
@pytest.mark.parametrize("min_errors", [100, 1000])
def test_interval_covers_bursty_errors_under_the_stop_rule(
    rng, frame_error_rate, burst, min_errors
):
    hits = 0
    for _ in range(400):
        counts, frames = ErrorCounts(), 16
        while counts.bit_errors < min_errors:
            errors = rng.geometric(1 / burst, frames) * (rng.random(frames) < frame_error_rate)
            counts, frames = counts + ErrorCounts.of_frames(errors, 2000), 2 * frames
        hits += covered(counts, frame_error_rate * burst / 2000)
    assert hits / 400 > 0.92


def test_interval_covers_a_real_coded_link():
    link = {"tau": 1, "detector": "bcjr", "ebn0": 2.5}
    truth = ber(10_000, **link)
    runs = [simulate(40, seed=seed, **link).errors for seed in range(1, 301)]
    assert np.mean([covered(run, truth) for run in runs]) > 0.92
    as_if_independent = [
        abs(r.bit_errors - truth * r.bits) < 1.96 * r.bit_errors**0.5 for r in runs
    ]
    assert np.mean(as_if_independent) < 0.7
