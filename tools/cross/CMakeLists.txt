# libsplc by its own CMakeLists.txt, and on it the programs that check.py runs.
cmake_minimum_required(VERSION 3.19)
project(cross LANGUAGES C)

add_subdirectory(../../codec/core libsplc)

add_executable(driver driver.c)
if(WIN32)
  target_link_libraries(driver PRIVATE splc)
  set_target_properties(splc PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})
else() # A static program runs under qemu-user without the other system's libraries.
  target_link_libraries(driver PRIVATE splc_static)
endif()
if(SPLC_IS_32_BIT_X86)
  # Zig compiles its C runtime as it links. For the x87, its exp2 is wrong by up to 0.3%, which misleads the encoder.
  target_link_options(driver PRIVATE -msse2)
endif()

if(WINDOWS_PYTHON)
  file(GLOB binding CONFIGURE_DEPENDS ../../codec/core/python/*.c)
  add_library(_core MODULE ${binding})
  target_include_directories(_core PRIVATE ../../codec/core/src ${WINDOWS_PYTHON}/include)
  target_compile_definitions(_core PRIVATE Py_LIMITED_API=0x030B0000)
  target_compile_options(_core PRIVATE -ffp-contract=off)
  target_link_libraries(_core PRIVATE splc_static ${WINDOWS_PYTHON}/libs/python3.lib)
  set_target_properties(_core PROPERTIES PREFIX "" SUFFIX .pyd)
endif()
