# For the g.extension of a GRASS that was built with CMake, which reads this file in place of the Makefile.
# It names the original of this folder in SOURCE_URL, and the folder of the add-ons in CMAKE_INSTALL_PREFIX.
cmake_minimum_required(VERSION 3.16)

# The space before the bracket keeps g.extension from taking the name for that of a module. The Makefile says why.
project (richness LANGUAGES NONE)

add_custom_target(
  build_program ALL
  COMMAND make -f "${CMAKE_SOURCE_DIR}/Makefile" "SOURCE_URL=${SOURCE_URL}"
  WORKING_DIRECTORY "${CMAKE_BINARY_DIR}"
  VERBATIM)

install(CODE "set(program [==[${CMAKE_BINARY_DIR}/program]==])")
install(CODE [[
  set(ENV{GRASS_ADDON_BASE} "${CMAKE_INSTALL_PREFIX}")
  execute_process(COMMAND "${program}" install grass RESULT_VARIABLE failure)
  if(failure)
    message(FATAL_ERROR "The modules were not installed")
  endif()]])
