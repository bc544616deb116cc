"""The Companion files: they compile, run, and refuse bad parameters."""

import os
import re
import shutil
import subprocess
import sys

import pytest
from support import ROOT

FLOWGRAPHS = ROOT / "apps" / "flowgraphs"

# Runs a generated Qt flowgraph until an expression on `graph` holds.
DRIVER = """
import importlib, sys, time
from PyQt5 import Qt
name, prepare, done = sys.argv[1:]
application = Qt.QApplication([])
graph = getattr(importlib.import_module(name), name)()
graph.start()
graph.show()
exec(prepare)
deadline = time.monotonic() + 60
while not eval(done) and time.monotonic() < deadline:
    application.processEvents()
    time.sleep(0.02)
graph.stop()
graph.wait()
print("reached", eval(done))
"""


def run(folder, *command):
    environment = os.environ | {"GRC_BLOCKS_PATH": str(ROOT / "grc"), "HOME": str(folder)}
    options = {"capture_output": True, "text": True, "timeout": 120}
    return subprocess.run(command, cwd=folder, env=environment, **options)


def compile_flowgraph(folder, path):
    return run(folder, sys.executable, shutil.which("grcc"), "-o", str(folder), str(path))


def run_qt(folder, name, prepare, done):
    compile_flowgraph(folder, FLOWGRAPHS / f"{name}.grc").check_returncode()
    shown = run(folder, "xvfb-run", "-a", sys.executable, "-c", DRIVER, name, prepare, done)
    assert "reached True" in shown.stdout, shown.stderr


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("grc")  # shared, so that Companion's block cache is made once


def test_headless_flowgraph(folder):
    compile_flowgraph(folder, FLOWGRAPHS / "ftn_link.grc").check_returncode()
    printed = run(folder, sys.executable, "ftn_link.py", "--ebn0", "4", "--bits", "199400").stdout
    assert 0.005 < float(re.search(r"BER (\S+): \d+ errors in 199400 bits", printed)[1]) < 0.03


def test_demo_follows_its_slider(folder):
    run_qt(folder, "ftn_demo", "graph.set_ebn0(1)", "graph.counter.ber > 0.05")


@pytest.mark.parametrize(
    ("before", "after", "cause"),
    [
        ("id: variable_ftnlsd_link\n  parameters: {", "tau: '0.2'", "0.35 <= tau <= 1"),
        ("id: ftnlsd_soft_detector\n  parameters: {", "list_size: '0', ", "1 <= list_size"),
        ("id: ftnlsd_soft_detector\n  parameters: {", "model: absent.pt, ", "isfile(model)"),
    ],
)
def test_companion_refuses_bad_parameters(folder, before, after, cause):
    text = (FLOWGRAPHS / "ftn_link.grc").read_text()
    assert before in text
    (folder / "bad.grc").write_text(text.replace(before, before + after))
    compiled = compile_flowgraph(folder, folder / "bad.grc")
    assert compiled.returncode != 0
    assert cause in compiled.stdout + compiled.stderr
