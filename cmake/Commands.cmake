# SPDX-License-Identifier: GPL-3.0-or-later
# Installs the commands that pyproject.toml lists, as launchers that work under any prefix.

get_filename_component(packages "${GR_PYTHON_DIR}" ABSOLUTE BASE_DIR "${CMAKE_INSTALL_PREFIX}")
file(RELATIVE_PATH packages "${CMAKE_INSTALL_PREFIX}" "${packages}")
file(STRINGS pyproject.toml commands REGEX "^ftnlsd-.*:main\"$")
foreach(line IN LISTS commands)
  string(REGEX MATCH "^([a-z-]+) = \"(.*):main" matched "${line}")
  set(launcher "${PROJECT_BINARY_DIR}/commands/${CMAKE_MATCH_1}")
  set(module "${CMAKE_MATCH_2}")
  configure_file(cmake/command.in "${launcher}" @ONLY)
  install(PROGRAMS "${launcher}" DESTINATION bin)
endforeach()
