"""The parts of tools/tune_receiver.py. A whole run builds the kernels, so it is made by hand."""

import ast
import importlib
import sys

import pytest
from support import ROOT

KERNEL = """// kNot = 3 is in a comment of no constant
constexpr size_t kCount = 16'384, kDerived = kCount / 2;
constexpr float kRatio = 1.5f, kShare = 0.9f, kLossDb = 1.5f;
constexpr std::initializer_list<Noise> kModels{
    {0, 0}, {1.5, 2e-7}};
"""
PYTHON = """_ONE, _TWO = 7, 1e-3
_TABLE = {"1/2": 0.4, "2/3": 0.6}
_DERIVED, _NAME, _FLAG = 2 * _ONE, "3", True
"""


@pytest.fixture
def tool(monkeypatch):
    monkeypatch.setattr(sys, "path", [str(ROOT / "tools"), *sys.path])
    return importlib.import_module("tune_receiver")


@pytest.mark.parametrize(
    ("name", "text", "halves"),
    [
        (
            "a.cc",
            KERNEL,
            {
                "kCount": "8192",
                "kRatio": "1.25f",
                "kShare": "0.95f",
                "kLossDb": "0.75f",
                "kModels": "{\n    {0, 0}, {0.75, 1e-07}}",
            },
        ),
        ("a.py", PYTHON, {"_ONE": "4", "_TWO": "0.0005", "_TABLE": '{"1/2": 0.2, "2/3": 0.3}'}),
    ],
)
def test_the_numbers_of_a_file_are_found_and_halved(tool, tmp_path, name, text, halves):
    (tmp_path / name).write_text(text)
    numbers = tool.numbers_in(tmp_path / name)
    assert {number.name: number.value(0.5) for number in numbers} == halves
    for number in numbers:
        (tmp_path / f"b{name}").write_bytes(number.file_with(0.5))
        values = {each.name: each.value() for each in tool.numbers_in(tmp_path / f"b{name}")}
        assert values == {each.name: each.value(0.5 if each is number else 1) for each in numbers}


def test_every_file_of_the_receiver_has_its_cases(tool):
    numbers = list(tool.tuned_numbers())  # raises for a file that the tool does not know
    assert {"kPhaseModels", "kNoiseMemory", "_SLACK", "_JUMP"} <= {each.name for each in numbers}
    for number in numbers:
        assert len(tool.cases_for(number.path)) >= 3
        if number.path.suffix == ".py":
            assert ast.parse(number.file_with(2)).body


def test_a_trial_finds_the_threshold_from_any_start(tool):
    trials = tool.receiver_trials.trials_of("clean, version 2", 3)
    for trial in trials:
        (found, seconds), (again, _) = trial.run(None), trial.run(7.0)
        assert 4.7 < found < 5.6 and again == pytest.approx(found, abs=0.11) and seconds > 0


def test_advice_costs_goodput_behind_an_amplifier(tool):
    clean, saturated = (
        tool.receiver_trials.trials_of(f"advice: {name}", 1)[-1].run(None)[0]
        for name in ("none", "amplifier, saturating 1 dB above the mean")
    )
    assert -8.5 < clean < -7 and saturated > clean + 1.5  # 5 to 7 bits a symbol at 23 dB
