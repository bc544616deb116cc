import os
import subprocess
import sys

from support import ROOT


def test_cmake_installs_under_any_prefix_and_uninstalls(tmp_path):
    build, prefix = ROOT / "build" / "dev", tmp_path / "a prefix"
    subprocess.run(["cmake", "--install", build, "--prefix", prefix], check=True)
    (package,) = prefix.glob("lib/*/*/gnuradio/ftnlsd")
    assert sorted(os.listdir(prefix / "share/gnuradio/grc/blocks")) == sorted(
        os.listdir(ROOT / "grc")
    )
    subprocess.run([sys.executable, ROOT / "tests/installed.py", prefix / "bin"], check=True)
    (package / "version.py").write_text("__version__ = 'the installed one'")
    assert b"the installed one" in subprocess.check_output([prefix / "bin/ftnlsd-ber", "--version"])
    subprocess.run(["cmake", "--build", build, "--target", "uninstall"], check=True)
    assert not [path for path in prefix.rglob("*") if path.is_file()]


def test_without_gnuradio_arrays_work_and_blocks_say_how_to_get_it(tmp_path):
    (tmp_path / "gnuradio").mkdir()
    (tmp_path / "gnuradio/__init__.py").touch()  # hides the real package
    (tmp_path / "gnuradio/ftnlsd").symlink_to(ROOT / "python/ftnlsd")
    program = (
        "from gnuradio import ftnlsd; print(len(ftnlsd.detect([0.5] * 50, 0.6, 1))); ftnlsd.Encoder"
    )
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=tmp_path, capture_output=True, text=True
    )
    assert done.stdout == "30\n"
    assert "apt install gnuradio" in done.stderr


def test_run_is_silent_once_set_up():
    done = subprocess.run(
        [ROOT / "run", "python", "-c", "print(input())"], input=b"hi", capture_output=True
    )
    assert (done.stdout, done.stderr) == (b"hi\n", b"")
