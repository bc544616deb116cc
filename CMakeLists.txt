# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-ftnlsd LANGUAGES CXX)

option(FTNLSD_WERROR "Treat compiler warnings as errors" OFF)
option(FTNLSD_SANITIZE "Build the kernels with AddressSanitizer and UBSan" OFF)
if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
set(FTNLSD_PACKAGE_DIR gnuradio/ftnlsd)
add_subdirectory(gr-ftnlsd)
