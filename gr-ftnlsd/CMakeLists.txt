# SPDX-License-Identifier: GPL-3.0-or-later
# The kernels link neither GNU Radio nor libtorch, so no compiler or pybind11 has to match theirs.
include(Highway.cmake)
include(Fftw.cmake)

function(ftnlsd_checked target)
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
endfunction()

function(ftnlsd_module target)
  ftnlsd_checked(${target})
  set_target_properties(${target} PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
  install(TARGETS ${target} LIBRARY DESTINATION "${FTNLSD_PACKAGE_DIR}")
endfunction()

# The bindings and the block only pass data on, and would take much longer to optimise fully.
if(NOT FTNLSD_SANITIZE)
  set(light_optimisation -O1)
else()
  set(light_optimisation -Og)
endif()

# In this folder and first, so that its one long file is not compiled last and alone.
if(FTNLSD_BLOCKS)
  include(runtime/Runtime.cmake)
endif()

find_package(pybind11 2.9 CONFIG REQUIRED)

file(GLOB_RECURSE kernels CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" lib/*.cc)
file(GLOB_RECURSE bindings CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" bindings/*.cc)
add_library(ftnlsd_bindings OBJECT ${bindings})
add_library(ftnlsd_kernels OBJECT ${kernels})
ftnlsd_checked(ftnlsd_kernels)
ftnlsd_checked(ftnlsd_bindings)
set_target_properties(ftnlsd_kernels ftnlsd_bindings PROPERTIES POSITION_INDEPENDENT_CODE ON
  CXX_VISIBILITY_PRESET hidden UNITY_BUILD ON UNITY_BUILD_MODE GROUP)

# Headers take most of the time of files with no SIMD code, so each folder's are compiled as one.
# Highway includes the other files once for each target, so those must stay apart.
set_source_files_properties(${bindings} PROPERTIES UNITY_GROUP bindings)
foreach(source ${kernels})
  file(STRINGS "${source}" dispatch REGEX "HWY_TARGET_INCLUDE")
  get_filename_component(group "${source}" DIRECTORY)
  if(NOT dispatch)
    string(MAKE_C_IDENTIFIER "${group}" group)
    set_source_files_properties("${source}" PROPERTIES UNITY_GROUP "${group}")
  endif()
endforeach()
# ccache keeps nothing that was compiled with precompiled headers.
if(NOT CMAKE_CXX_COMPILER_LAUNCHER)
  target_precompile_headers(ftnlsd_kernels PRIVATE lib/common_headers.h)
endif()

target_include_directories(ftnlsd_kernels PRIVATE include lib)
target_link_libraries(ftnlsd_kernels PRIVATE ftnlsd_highway ftnlsd_fftw)
# Complex products that need not mend infinities can be vectorised.
set(arithmetic -ffp-contract=off $<$<CXX_COMPILER_ID:GNU>:-fcx-limited-range>)
target_compile_options(ftnlsd_kernels PRIVATE ${arithmetic})

target_compile_options(ftnlsd_bindings PRIVATE ${arithmetic} ${light_optimisation})
target_include_directories(ftnlsd_bindings PRIVATE bindings include lib)
target_link_libraries(ftnlsd_bindings PRIVATE pybind11::module)

# The kernels come first, since the linker keeps the first copy of an inline function.
pybind11_add_module(_kernels NO_EXTRAS $<TARGET_OBJECTS:ftnlsd_kernels> $<TARGET_OBJECTS:ftnlsd_bindings>)
target_link_libraries(_kernels PRIVATE ftnlsd_highway ftnlsd_fftw)
ftnlsd_module(_kernels)
# On Linux the process's other modules use libstdc++, whose exceptions crash beside a shared libc++.
if(CMAKE_SYSTEM_NAME STREQUAL "Linux" AND CMAKE_CXX_FLAGS MATCHES "-stdlib=libc\\+\\+")
  target_link_options(_kernels PRIVATE -static-libstdc++ LINKER:--exclude-libs,ALL)
endif()

# Optimised, this file would take half of the sanitised build.
if(FTNLSD_SANITIZE)
  set_source_files_properties(lib/sphere/block_lanes.cc PROPERTIES
    COMPILE_OPTIONS -O0 SKIP_PRECOMPILE_HEADERS ON)
endif()
# Vector loads of symbols just stored one by one would stall the depth-first baseline.
set_source_files_properties(lib/sphere/depth_first.cc PROPERTIES
  COMPILE_OPTIONS -fno-tree-vectorize SKIP_UNITY_BUILD_INCLUSION ON)
