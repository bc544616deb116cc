#!/usr/bin/env bash
# Remakes the shipped radius models.
set -euo pipefail
cd "$(dirname "$0")/.."
train() { ./run python apps/train_radius.py --out "python/ftnlsd/radius/models/$1.pt" "${@:2}"; }

train compact-block --framing block --tau 0.5 0.74
train compact-stream --framing stream --tau 0.5 0.74
train paper-0.6 --arch paper --tau 0.6 --ebn0 0 12
train paper-0.74 --arch paper --tau 0.74 --ebn0 0 12
