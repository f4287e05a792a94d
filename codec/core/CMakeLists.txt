cmake_minimum_required(VERSION 3.16)

file(STRINGS include/splc.h version_line REGEX "define SPLC_VERSION")
string(REGEX MATCH "[0-9]+\\.[0-9]+\\.[0-9]+" version "${version_line}")
project(splc VERSION ${version} LANGUAGES C)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "The kind of build" FORCE)
endif()
option(SPLC_SHARED "Build the shared library beside the static one" ON)
option(SPLC_PLAIN "Leave the vector paths out" OFF)

# src/base/exact.h stops the build where a macro shows fast-math. Clang has none for its parts. Among the linker's flags,
# fast-math adds code that makes the whole process flush denormal numbers to zero.
string(TOUPPER "${CMAKE_BUILD_TYPE}" build_type)
set(inexact "Ofast|ffast-math|funsafe-math-optimizations|fassociative-math|freciprocal-math|ffinite-math-only")
string(APPEND inexact "|fno-signed-zeros|fno-honor-nans|fno-honor-infinities|ffp-model=(fast|aggressive)|fp:fast")
set(given " ${CMAKE_C_COMPILER_ARG1} ${CMAKE_C_FLAGS} ${CMAKE_C_FLAGS_${build_type}}")
string(APPEND given " ${CMAKE_SHARED_LINKER_FLAGS} ${CMAKE_SHARED_LINKER_FLAGS_${build_type}}")
get_directory_property(inherited COMPILE_OPTIONS)
if("${given};${inherited}" MATCHES "[ ;]([-/](${inexact}))")
  message(FATAL_ERROR "libsplc decodes bit-exactly, which ${CMAKE_MATCH_1} breaks; build it without fast-math")
endif()

# These come after a packager's flags, and so win. A fused multiply-add would change the decoded samples, and so would
# the wider registers of the x87. The two other flags change no result, and let more loops vectorise.
if(NOT MSVC)
  set(flags -ffp-contract=off -fno-math-errno -fno-trapping-math)
  include(CheckSymbolExists)
  check_symbol_exists(__i386__ "" SPLC_IS_32_BIT_X86)
  if(SPLC_IS_32_BIT_X86)
    list(APPEND flags -msse2 -mfpmath=sse)
  endif()
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS src/*.c)

function(splc_compile target)
  target_sources(${target} PRIVATE ${sources})
  target_include_directories(${target} PRIVATE include src)
  target_compile_options(${target} PRIVATE ${flags})
  target_compile_definitions(${target} PRIVATE $<$<BOOL:${SPLC_PLAIN}>:SPLC_PLAIN>)
  set_target_properties(${target} PROPERTIES C_STANDARD 11 C_STANDARD_REQUIRED ON C_EXTENSIONS OFF
                                             C_VISIBILITY_PRESET hidden POSITION_INDEPENDENT_CODE ON)
endfunction()

# On Windows the two libraries need objects of their own, since only the shared one may export. Elsewhere one set serves.
add_library(splc_objects OBJECT)
splc_compile(splc_objects)
add_library(splc_static STATIC $<TARGET_OBJECTS:splc_objects>)
set(libraries splc_static)
if(NOT MSVC) # There the name would be that of the import library.
  set_target_properties(splc_static PROPERTIES OUTPUT_NAME splc)
endif()
if(SPLC_SHARED)
  if(WIN32)
    add_library(splc SHARED)
    splc_compile(splc)
    target_compile_definitions(splc PRIVATE SPLC_EXPORTS)
  else()
    target_compile_definitions(splc_objects PRIVATE SPLC_EXPORTS)
    add_library(splc SHARED $<TARGET_OBJECTS:splc_objects>)
  endif()
  set_target_properties(splc PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})
  list(APPEND libraries splc)
endif()

include(GNUInstallDirs)
set(math "")
foreach(library ${libraries})
  add_library(splc::${library} ALIAS ${library}) # A project that adds this folder uses the installed names.
  target_include_directories(${library} INTERFACE $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                  $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  if(UNIX)
    target_link_libraries(${library} PUBLIC m)
    set(math " -lm")
  endif()
endforeach()

# The paths in splc.pc start from its own folder, so that `cmake --install --prefix` and a move keep them right.
file(RELATIVE_PATH to_includedir "${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig" "${CMAKE_INSTALL_FULL_INCLUDEDIR}")
configure_file(splc.pc.in splc.pc @ONLY)

include(CMakePackageConfigHelpers)
write_basic_package_version_file(splcConfigVersion.cmake COMPATIBILITY SameMajorVersion)

install(TARGETS ${libraries} EXPORT splc)
install(EXPORT splc FILE splcConfig.cmake NAMESPACE splc:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/splc)
install(FILES ${PROJECT_BINARY_DIR}/splcConfigVersion.cmake DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/splc)
install(FILES include/splc.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES ${PROJECT_BINARY_DIR}/splc.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
