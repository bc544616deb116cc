#!/usr/bin/env bash
# Builds the kernels for 64-bit ARM, and runs their tests under emulation: check_neon.sh [PYTEST ARGS].
# On Debian 12, as root, after ./run test and: apt install mmdebstrap qemu-user g++-aarch64-linux-gnu
set -euo pipefail
root=$(cd "$(dirname "$0")/.." && pwd)
work=$root/build/neon
system=$work/system
libraries=$system/usr/lib/aarch64-linux-gnu

if [[ ! -e $work/system.stamp ]]; then
    rm -rf "$work" && mkdir -p "$work"
    packages=gnuradio,libpython3-dev,python3-scipy,python3-matplotlib,libhwy-dev,libfftw3-dev
    mmdebstrap --quiet --variant=extract --architectures=arm64 --include=$packages bookworm "$system"
    touch "$work/system.stamp"
fi

"$root/run" python -m pip install -q --upgrade --target "$work/tools" --only-binary=:all: \
    --platform manylinux2014_aarch64 --platform manylinux_2_28_aarch64 \
    pytest pytest-timeout pytest-xdist hypothesis rich cloudpickle
cat >"$work/python" <<END
#!/bin/sh
exec qemu-aarch64 -L "$system" -E "LD_LIBRARY_PATH=$libraries/blas:$libraries/lapack" \\
    -E "PYTHONPATH=$work/packages:$work/tools:$system/usr/lib/python3/dist-packages" \\
    "$system/usr/bin/python3" "\$@"
END
chmod +x "$work/python"

cmake -S "$root" -B "$work/build" -G Ninja --log-level=WARNING -DFTNLSD_BLOCKS=OFF -DFTNLSD_WERROR=ON \
    -DCMAKE_SYSTEM_NAME=Linux -DCMAKE_SYSTEM_PROCESSOR=aarch64 -DCMAKE_CXX_COMPILER=/usr/bin/aarch64-linux-gnu-g++ \
    -DCMAKE_CXX_FLAGS="-idirafter $system/usr/include" -DCMAKE_FIND_ROOT_PATH="$system" \
    -DPython_EXECUTABLE="$work/python" -DCMAKE_CROSSCOMPILING_EMULATOR=env \
    -DPython_INCLUDE_DIR="$system/usr/include/python3.11" \
    -DCMAKE_FIND_ROOT_PATH_MODE_PROGRAM=NEVER -DCMAKE_INSTALL_PREFIX="$work" -DGR_PYTHON_DIR=packages
cmake --build "$work/build" --parallel "$(nproc)"
cmake --install "$work/build" >/dev/null

cd "$root"
"$work/python" -c 'from gnuradio import ftnlsd; print(ftnlsd.simd_targets())' | grep NEON
# The emulated Python cannot start another, and has neither torch nor the blocks.
[[ $# != 0 ]] || set -- tests/kernels/test_{fuzz_kernels,fuzz_bursts,alphabets,burst_kernels}.py \
    tests/detect/test_{ep,sphere,sphere_levels,sphere_stack}.py tests/link/test_shaping.py \
    tests/codes/test_{code,ldpc_kernels}.py tests/detect/test_detect.py \
    tests/modem/test_carrier_trellis.py -k 'NEON or burst_kernels or carrier_trellis'
"$work/python" -m pytest -q -p no:cacheprovider --timeout=0 "$@"
