# SPDX-License-Identifier: GPL-3.0-or-later
# The target ftnlsd_fftw. Each copy of FFTW has one planner, whose wisdom and thread count gr-fft
# sets, so the kernels take a hidden copy of their own from the static library.
find_path(FFTW_INCLUDE_DIR fftw3.h)
find_library(FFTW_LIBRARY fftw3f)
find_library(FFTW_THREADS_LIBRARY fftw3f_threads)
if(NOT (FFTW_INCLUDE_DIR AND FFTW_LIBRARY AND FFTW_THREADS_LIBRARY))
  message(FATAL_ERROR "FFTW 3.3.6 or later, in single precision, is missing (Debian, Ubuntu: libfftw3-dev)")
endif()
find_package(Threads REQUIRED)
find_library(FFTW_ARCHIVE libfftw3f.a)
find_library(FFTW_THREADS_ARCHIVE libfftw3f_threads.a)
set(private_fftw "${FFTW_THREADS_ARCHIVE}" "${FFTW_ARCHIVE}" -Wl,--exclude-libs,ALL)

if(FFTW_ARCHIVE AND FFTW_THREADS_ARCHIVE)
  include(CheckCXXSourceCompiles)
  include(CMakePushCheckState)
  cmake_push_check_state(RESET)
  set(CMAKE_REQUIRED_FLAGS "-fPIC -shared")
  set(CMAKE_REQUIRED_INCLUDES "${FFTW_INCLUDE_DIR}")
  set(CMAKE_REQUIRED_LIBRARIES ${private_fftw} Threads::Threads)
  check_cxx_source_compiles([[
    #include <fftw3.h>
    int main() {
      fftwf_make_planner_thread_safe();
      return !fftwf_plan_dft_1d(1, nullptr, nullptr, FFTW_FORWARD, FFTW_ESTIMATE);
    }]] FFTW_ARCHIVE_FITS_A_MODULE)
  cmake_pop_check_state()
endif()

add_library(ftnlsd_fftw INTERFACE)
target_include_directories(ftnlsd_fftw INTERFACE "${FFTW_INCLUDE_DIR}")
if(FFTW_ARCHIVE_FITS_A_MODULE)
  target_link_libraries(ftnlsd_fftw INTERFACE ${private_fftw} Threads::Threads)
else()
  message(WARNING "There is no static FFTW built with -fPIC, so the kernels share GNU Radio's. Beside "
    "its FFT blocks, their rounding and speed can change, and a forked process can hang.")
  target_link_libraries(ftnlsd_fftw INTERFACE "${FFTW_THREADS_LIBRARY}" "${FFTW_LIBRARY}")
endif()
