cmake_minimum_required(VERSION 3.25)
project(
  modegrid
  VERSION 1.0.0
  DESCRIPTION "Predict multigrid convergence by Fourier analysis, and confirm it with a fast solver"
  LANGUAGES CXX)

option(MODEGRID_PROGRAM "Build the modegrid command, which needs GiNaC and gnuplot" ${PROJECT_IS_TOP_LEVEL})
option(MODEGRID_TESTS "Build the tests and examples" OFF)
option(MODEGRID_BENCHMARKS "Build the benchmarks, which need hypre and FFTW" OFF)
option(MODEGRID_PETSC "Build the engine that runs on PETSc and MPI" OFF)
option(MODEGRID_FUZZ "Link the fuzz targets with libFuzzer, which needs Clang" OFF)
option(MODEGRID_WERROR "Treat compiler warnings as errors" OFF)

if(PROJECT_IS_TOP_LEVEL AND NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()
set(CMAKE_CXX_EXTENSIONS OFF)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/bin)
set(CMAKE_INSTALL_DEFAULT_COMPONENT_NAME main)

include(GNUInstallDirs)
include(cmake/Dependencies.cmake)
include(cmake/Component.cmake)

add_subdirectory(lib)
add_subdirectory(analysis)
if(MODEGRID_PROGRAM)
  add_subdirectory(plots)
    add_subdirectory(apps)
  # No time is spent in the layers that handle text, and the first build should be short.
  foreach(target modegrid_options modegrid_commands modegrid_output modegrid_symbolic modegrid_plots modegrid-program)
    target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-O1>)
  endforeach()
endif()
if(MODEGRID_PROGRAM AND MODEGRID_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(apps/examples)
endif()
include(cmake/Package.cmake)
