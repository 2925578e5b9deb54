pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3)
find_path(HYPRE_INCLUDE_DIR HYPRE_struct_ls.h PATH_SUFFIXES hypre REQUIRED)
find_library(HYPRE_LIBRARY HYPRE REQUIRED)

# Each side is a program of its own, so that neither carries the other's memory or crashes.
add_executable(modegrid-benchmark-hypre hypre_side.cpp)
target_include_directories(modegrid-benchmark-hypre SYSTEM PRIVATE ${HYPRE_INCLUDE_DIR})
target_link_libraries(modegrid-benchmark-hypre PRIVATE ${HYPRE_LIBRARY} MPI::MPI_CXX)

add_executable(modegrid-benchmark-native native_side.cpp)
target_link_libraries(modegrid-benchmark-native PRIVATE PkgConfig::FFTW)

add_executable(modegrid-benchmark main.cpp c_suite.cpp comparisons.cpp core_suites.cpp formula_suite.cpp library_suite.cpp)
target_compile_definitions(modegrid-benchmark PRIVATE MODEGRID_SOURCE_DIR="${PROJECT_SOURCE_DIR}")
target_link_libraries(modegrid-benchmark PRIVATE CLI11::CLI11 modegrid::core modegrid::c OpenMP::OpenMP_CXX nlohmann_json::nlohmann_json)
add_dependencies(modegrid-benchmark modegrid modegrid-benchmark-hypre modegrid-benchmark-native)

add_library(modegrid-benchmark-cases STATIC cases.cpp field_problems.cpp further_problems.cpp media.cpp rough_problems.cpp)
target_link_libraries(modegrid-benchmark-cases PUBLIC modegrid::commands fmt::fmt)
modegrid_warnings(modegrid-benchmark-cases)

foreach(target modegrid-benchmark modegrid-benchmark-hypre modegrid-benchmark-native)
  target_link_libraries(${target} PRIVATE modegrid-benchmark-cases)
  modegrid_warnings(${target})
endforeach()
