"""What a release wrote must open in every later one. Never remake these files; add new ones."""

import csv
import shutil

import numpy as np
from gnuradio import ftnlsd
from support import DATA, counts_in, ftn_matrix, run_app, send_blocks

STORED = DATA / "format1"


def test_model(rng):
    decoder = ftnlsd.ListSphereDecoder(ftn_matrix(), model=STORED / "model.pt")
    decoder.llr(send_blocks(rng, ftn_matrix(), 1000, 0.1)[1], 0.1)
    # Were the meaning of the features to change, the stored net would miss its radius.
    assert decoder.counters["points"] < 50 * 1000
    assert decoder.counters["retries"] < 0.15 * 1000


def test_sweep_file_and_unfinished_results(tmp_path):
    path = shutil.copy(STORED / "unfinished.json", tmp_path)
    outputs = ["--json", path, "--csv", tmp_path / "r.csv"]
    run_app("ber_flowgraph", "--config", STORED / "sweep.toml", "--resume", *outputs)
    for point, stored in zip(counts_in(path), counts_in(STORED / "results.json"), strict=True):
        assert point.keys() >= stored.keys()
        assert stored["ber_low"] <= point["ber"] <= stored["ber_high"]
    ours, theirs = (
        next(csv.reader(p.read_text().splitlines()))
        for p in (tmp_path / "r.csv", STORED / "results.csv")
    )
    assert set(ours) >= set(theirs)


def test_results_plot(tmp_path):
    run_app(
        "ber_flowgraph",
        "--plot-only",
        "--overlay",
        STORED / "results.json",
        "--plot",
        tmp_path / "p.svg",
    )
    assert "τ = 0.6" in (tmp_path / "p.svg").read_text()


def test_recording_decodes_and_is_still_what_is_sent(tmp_path):
    run_app("ftn_rx", STORED / "bursts.sigmf-meta", tmp_path / "out")
    assert (tmp_path / "out").read_bytes() == (STORED / "payload.txt").read_bytes()
    run_app(
        "ftn_tx",
        STORED / "payload.txt",
        tmp_path / "bursts",
        "--frame-bytes",
        30,
        "--code-rate",
        "3/4",
    )
    now, then = (np.fromfile(folder / "bursts.sigmf-data", "c8") for folder in (tmp_path, STORED))
    np.testing.assert_allclose(now, then, atol=1e-5)
