cmake_minimum_required(VERSION 3.16)
project(gstsplc LANGUAGES C)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()

find_package(PkgConfig QUIET)
if(PKG_CONFIG_FOUND)
  pkg_check_modules(GSTREAMER IMPORTED_TARGET gstreamer-audio-1.0>=1.20)
endif()
if(NOT GSTREAMER_FOUND)
  message(FATAL_ERROR "The headers of GStreamer 1.20 or later were not found; "
                      "on Debian and Ubuntu, install libgstreamer-plugins-base1.0-dev")
endif()

# The library goes inside the plugin, which is then one file.
set(SPLC_SHARED OFF CACHE BOOL "" FORCE)
add_subdirectory(../../codec/core libsplc EXCLUDE_FROM_ALL)

add_library(gstsplc MODULE audio.c decoder.c decoder_pads.c encoder.c input.c plugin.c properties.c)
target_link_libraries(gstsplc PRIVATE splc_static PkgConfig::GSTREAMER)
set_target_properties(gstsplc PROPERTIES C_STANDARD 11 C_VISIBILITY_PRESET hidden)

pkg_get_variable(plugins_folder gstreamer-1.0 pluginsdir)
set(GSTREAMER_PLUGINS_DIR "${plugins_folder}" CACHE PATH "Where the plugin is installed")
install(TARGETS gstsplc LIBRARY DESTINATION "${GSTREAMER_PLUGINS_DIR}")
