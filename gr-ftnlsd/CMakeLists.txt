# SPDX-License-Identifier: GPL-3.0-or-later
# The kernels link neither GNU Radio nor libtorch, so no compiler or pybind11 has to match theirs.
find_package(hwy 1.0 CONFIG QUIET)
if(NOT hwy_FOUND)
  message(FATAL_ERROR "Google Highway 1.0 or later is missing (Debian, Ubuntu: libhwy-dev)")
endif()
include(Fftw.cmake)

# What both Python modules share.
function(ftnlsd_module target)
  target_compile_features(${target} PRIVATE cxx_std_17)
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wshadow)
  if(FTNLSD_WERROR)
    target_compile_options(${target} PRIVATE -Werror)
  endif()
  if(FTNLSD_SANITIZE)
    set(sanitizers -fsanitize=address,undefined -fno-sanitize-recover=all
      -fno-sanitize=null,object-size,pointer-overflow,vptr)  # ASan catches what these lead to
    # Inline checks and scope tracking in the unrolled loops would take minutes to compile.
    target_compile_options(${target} PRIVATE ${sanitizers} -Og -g1 -fno-omit-frame-pointer
      -fno-sanitize-address-use-after-scope --param=asan-instrumentation-with-call-threshold=0)
    target_link_options(${target} PRIVATE ${sanitizers})
  endif()
  install(TARGETS ${target} LIBRARY DESTINATION "${FTNLSD_PACKAGE_DIR}")
endfunction()

# In this folder and first, so that its one long file is not compiled last and alone.
if(FTNLSD_BLOCKS)
  include(runtime/Runtime.cmake)
endif()

find_package(pybind11 2.9 CONFIG REQUIRED)

set(bindings bindings/codes.cc bindings/ep.cc bindings/module.cc bindings/signals.cc
  bindings/sphere.cc bindings/turbo.cc)
set(burst_bindings bindings/acquisition.cc bindings/codewords.cc bindings/doppler.cc
  bindings/estimates.cc bindings/payload.cc bindings/reports.cc bindings/sync.cc bindings/tracks.cc)
set(sync lib/sync/baseband.cc lib/sync/guide.cc lib/sync/preamble_search.cc lib/sync/impulses.cc
  lib/sync/residual.cc lib/sync/sampler.cc lib/sync/sounding.cc
  lib/sync/tracking.cc lib/sync/flattening.cc lib/sync/spectra.cc lib/sync/tones.cc)
set(burst lib/burst/advice.cc lib/burst/codewords.cc lib/burst/distortion.cc lib/burst/estimate.cc
  lib/burst/front.cc lib/burst/imbalance.cc lib/burst/opening.cc lib/burst/payload.cc
  lib/burst/payload_turbo.cc lib/burst/presence.cc lib/burst/stream.cc lib/burst/symptoms.cc
  lib/burst/track.cc lib/burst/tuning.cc)
set(doppler lib/doppler/drift.cc lib/doppler/evidence.cc lib/doppler/steps.cc)
set(sequential lib/trellis/path_sum.cc lib/trellis/successive.cc)
pybind11_add_module(_kernels NO_EXTRAS
  ${bindings}
  ${burst_bindings}
  ${burst}
  ${doppler}
  ${sync}
  lib/doppler/carrier_trellis.cc
  lib/sync/loops.cc
  lib/codes/amplitude_tables.cc
  lib/codes/bch.cc
  lib/codes/code_extrinsic.cc
  lib/codes/convolutional_encoder.cc
  lib/codes/interleaving.cc
  lib/codes/ldpc_code.cc
  lib/codes/ldpc_decoder.cc
  lib/codes/ldpc_schedule.cc
  lib/codes/ldpc_turbo.cc
  lib/codes/pilot_turbo.cc
  lib/codes/shaper.cc
  lib/codes/soft_viterbi.cc
  lib/codes/sparse_ldpc.cc
  lib/codes/tail_biting.cc
  lib/codes/viterbi.cc
  lib/dsp/alphabet.cc
  lib/dsp/ep.cc
  lib/dsp/ep_channel.cc
  lib/dsp/fft.cc
  lib/dsp/filter.cc
  lib/dsp/mapping.cc
  lib/dsp/moments.cc
  lib/dsp/pam.cc
  lib/simd/simd.cc
  lib/sphere/block_lanes.cc
  lib/sphere/depth_first.cc
  lib/sphere/lattice.cc
  lib/sphere/levels.cc
  lib/sphere/sphere.cc
  lib/sphere/stack/stack.cc
  lib/trellis/binary_stream.cc
  lib/trellis/level_trellis.cc
  ${sequential}
  lib/trellis/trellis.cc)
# Headers take most of these files' time, so each group is compiled as one.
set_target_properties(_kernels PROPERTIES UNITY_BUILD ON UNITY_BUILD_MODE GROUP)
set_source_files_properties(${bindings} PROPERTIES UNITY_GROUP bindings)
set_source_files_properties(${burst_bindings} PROPERTIES UNITY_GROUP burst_bindings)
set_source_files_properties(${burst} PROPERTIES UNITY_GROUP burst)
set_source_files_properties(${doppler} PROPERTIES UNITY_GROUP doppler)
set_source_files_properties(${sync} PROPERTIES UNITY_GROUP sync)
set_source_files_properties(${sequential} PROPERTIES UNITY_GROUP sequential)
target_include_directories(_kernels PRIVATE include lib)
target_link_libraries(_kernels PRIVATE hwy::hwy ftnlsd_fftw)
ftnlsd_module(_kernels)
target_compile_options(_kernels PRIVATE -ffp-contract=off)
# Optimised, this file would take half of the sanitised build.
if(FTNLSD_SANITIZE)
  set_source_files_properties(lib/sphere/block_lanes.cc PROPERTIES COMPILE_OPTIONS -O0)
endif()
# Complex products that need not mend infinities can be vectorised.
target_compile_options(_kernels PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
# Vector loads of symbols just stored one by one would stall the depth-first baseline.
set_source_files_properties(lib/sphere/depth_first.cc PROPERTIES COMPILE_OPTIONS -fno-tree-vectorize)

# The kernels keep vectors in arrays, which scalable targets do not allow; on x86, targets that
# would only repeat AVX-512 or SSE4 are left out.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64")
  set(unwanted "((HWY_AVX3-1)|HWY_SSSE3)")
  # Each target adds a fifth to the sanitised build, and SSE4 has no code of its own.
  if(FTNLSD_SANITIZE)
    set(unwanted "(${unwanted}|HWY_SSE4)")
  endif()
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  set(unwanted "(HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
else()
  set(unwanted "HWY_RVV")
endif()
target_compile_definitions(_kernels PRIVATE "HWY_DISABLED_TARGETS=${unwanted}")
