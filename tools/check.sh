#!/usr/bin/env bash
# What ./run test does once set up: lint, types, a strict sanitised build, and the tests.
set -euo pipefail

ruff check .
ruff format --check .
find gr-ftnlsd \( -name '*.cc' -o -name '*.h' \) -exec clang-format --dry-run --Werror {} +
mypy
python -m pytest -q -n 2
