# SPDX-License-Identifier: GPL-3.0-or-later
# Run in the build folder: removes what make install wrote.

if(NOT EXISTS "${CMAKE_CURRENT_BINARY_DIR}/install_manifest.txt")
  message(FATAL_ERROR "Nothing was installed from this build")
endif()
file(STRINGS install_manifest.txt installed ENCODING UTF-8)
foreach(path IN LISTS installed)
  file(REMOVE "$ENV{DESTDIR}${path}")
  # Left behind, the package's folder and its byte code would still import.
  if(path MATCHES "^(.*/gnuradio/ftnlsd)/__init__.py$")
    file(REMOVE_RECURSE "$ENV{DESTDIR}${CMAKE_MATCH_1}")
  endif()
  get_filename_component(folder "$ENV{DESTDIR}${path}" DIRECTORY)
  file(GLOB left "${folder}/*")
  if(folder MATCHES "/(examples|manifests)/ftnlsd$" AND NOT left)
    file(REMOVE_RECURSE "${folder}")
  endif()
endforeach()
