"""Two sets of weights never make one curve, wherever a detector keeps them."""

import json
import shutil
from pathlib import Path

import pytest
from gnuradio.ftnlsd.radius.model import SHIPPED
from gnuradio.ftnlsd.sim.results.curves import curves_of, names_of
from gnuradio.ftnlsd.sim.results.documents import read_results
from support import DATA, counts_in

FLAGS = ["--engine", "symbol", "--tau", 0.74, "--frame-bits", 200, "--max-bits", 400]
LOADED_WHEN_MADE = """
class net:
    def __init__(self):
        self.gain, self.made_at, self.scratch = load(), time.time(), np.empty(99)
    def __call__(self, y, noise_var, prior):
        return prior + self.gain * y
"""
KINDS = {
    "class": LOADED_WHEN_MADE,
    "each call": "def net(y, noise_var, prior): return load() * y",
    "cache": "gain = functools.cache(load)\ndef net(y, noise_var, prior): return gain() * y",
    "lazy global": """
gain = None
def net(y, noise_var, prior):
    global gain
    gain = gain or load()
    return gain * y
""",
    "partial": LOADED_WHEN_MADE + "net = functools.partial(lambda kind, *a: kind()(*a), net)",
    "lazy instance": """
class Net:
    gain = functools.cached_property(lambda self: load())
    def __call__(self, y, noise_var, prior): return self.gain * y
net = Net()
""",
    "a net a level": "def net(y, variance, prior): return y * (load() if variance > 0.4 else 1)",
    "weights for priors": "def net(y, noise_var, prior): return y + load() * prior",
    "torch": """
import torch
class net(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.layer = torch.nn.Linear(1, 1, bias=False).requires_grad_(False)
        self.layer.weight[:] = load()
    def forward(self, y, noise_var, prior):
        return self.layer(torch.tensor(y).float()[:, None])[:, 0].numpy()
""",
}


def write_net(source, gain=1.0):
    Path("gain.txt").write_text(str(gain))
    head = "import functools, time, numpy as np\ndef load(): return float(np.loadtxt('gain.txt'))\n"
    Path("net.py").write_text(head + source)
    return [*FLAGS, "--detector", "net.py:net"]


def labels_of(*paths):
    return names_of([curve.traits for curve in curves_of(map(read_results, paths))])[1]


@pytest.mark.parametrize("kind", KINDS)
def test_other_weights_neither_resume_nor_join(ber_command, kind):
    flags = [*write_net(KINDS[kind]), "--iterations", 2, "--ebn0", 2]
    ber_command(*flags, "--json", "a.json")
    shutil.copy("a.json", "first.json")
    assert not ber_command(*flags, 3, "--json", "a.json", "--resume")[1]
    before = Path("a.json").read_bytes()
    Path("gain.txt").write_text("1.01")
    assert "have changed" in ber_command(*flags, 3, "--json", "a.json", "--resume", status=2)[1]
    assert Path("a.json").read_bytes() == before
    ber_command(*flags, "--json", "b.json")
    assert labels_of("a.json", "b.json", "first.json") == ["weights 1", "weights 2"]


@pytest.mark.parametrize("framing", ["stream", "block"])
def test_runs_at_other_levels_are_compared_too(ber_command, framing):
    for name, gain, level in (("a", 1, 2), ("b", 1 + 1e-6, 3), ("c", -1, 4)):
        flags = write_net(LOADED_WHEN_MADE.replace("gain * y", "gain * y[: len(prior)]"), gain)
        ber_command(*flags, "--framing", framing, "--ebn0", level, "--json", name)
    assert [len(curve.points) for curve in curves_of(map(read_results, "abc"))] == [2, 1]


def test_weights_that_change_under_a_sweep_stop_it(ber_command):
    retraining = """
def net(y, noise_var, prior):
    with open("calls", "a") as calls:
        calls.write(".")
        return y if calls.tell() < 60 else -y
"""
    flags = [*write_net(retraining), "--frame-bits", 4000, "--ebn0", 9, "--min-errors", 1e9]
    assert "during the sweep" in ber_command(*flags, "--max-bits", 1e7, status=2)[1]


def test_a_random_detector_resumes_with_a_warning(ber_command):
    source = "def net(y, noise_var, prior): return np.random.default_rng().normal(y)"
    flags = [*write_net(source), "--json", "r.json", "--resume", "--ebn0", 2]
    assert not ber_command(*flags)[1]
    assert "cannot check" in ber_command(*flags, 3)[1]


def test_a_released_file_resumes_and_joins_with_a_warning(ber_command):
    flags = [*write_net(LOADED_WHEN_MADE), "--json", "r.json", "--resume", "--ebn0", 2]
    ber_command(*flags)
    document = json.loads(Path("r.json").read_text())
    del document["points"][0]["detector_response"]
    for name in ("r.json", "old.json"):
        Path(name).write_text(json.dumps(document))
    assert "cannot check" in ber_command(*flags, 3)[1]
    assert counts_in("r.json")[0] == counts_in("old.json")[0]
    overlays = ["--plot-only", "--overlay", "r.json", "old.json", "--target-ber", 0.1]
    assert "cannot check" in ber_command(*overlays)[1]
    assert labels_of("r.json", "old.json") == [""]


def test_another_radius_model_neither_resumes_nor_joins(ber_command):
    flags = [*FLAGS, "--model", "m.pt", "--ebn0", 4, "--resume", "--json"]
    shutil.copy(SHIPPED / "compact-stream.pt", "m.pt")
    ber_command(*flags, "a.json")
    shutil.copy(DATA / "format2/universal.pt2", "m.pt")
    assert "model_sha256" in ber_command(*flags, "a.json", status=2)[1]
    ber_command(*flags, "b.json")
    assert [label[:6] for label in labels_of("a.json", "b.json")] == ["model "] * 2
