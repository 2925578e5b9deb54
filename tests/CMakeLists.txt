find_package(doctest REQUIRED)

# The ordinary tests mutate the fuzz targets' seeds too, and CI compiles the entry points.
add_library(modegrid-fuzz-targets OBJECT fuzz/targets.cpp saved_files.cpp)
target_include_directories(modegrid-fuzz-targets PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
add_library(modegrid-fuzz-entry OBJECT fuzz/entry.cpp)
foreach(target modegrid-fuzz-targets modegrid-fuzz-entry)
  target_link_libraries(${target} PUBLIC modegrid::commands ZLIB::ZLIB)
  modegrid_warnings(${target})
endforeach()
if(MODEGRID_FUZZ)
  add_executable(modegrid-fuzz)
  target_link_libraries(modegrid-fuzz PRIVATE modegrid-fuzz-targets modegrid-fuzz-entry)
  target_link_options(modegrid-fuzz PRIVATE -fsanitize=fuzzer)
endif()

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *_test.cpp)
if(NOT MODEGRID_PETSC)
  list(FILTER sources EXCLUDE REGEX /petsc/engine/)
endif()
add_executable(modegrid-tests main.cpp random_systems.cpp support.cpp ${sources})
target_include_directories(modegrid-tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(modegrid-tests PRIVATE modegrid-fuzz-targets modegrid::core modegrid::c modegrid::plots doctest::doctest fmt::fmt
                                             nlohmann_json::nlohmann_json)
target_compile_definitions(modegrid-tests PRIVATE MODEGRID_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                                  MODEGRID_PROGRAM="$<TARGET_FILE:modegrid>")
# The tests spend their time in the libraries, and compile much faster unoptimised.
target_compile_options(modegrid-tests PRIVATE -O0 $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage>)
target_precompile_headers(modegrid-tests PRIVATE support.hpp)
set_target_properties(modegrid-tests PROPERTIES UNITY_BUILD ${MODEGRID_UNITY} UNITY_BUILD_MODE GROUP)
set_source_files_properties(main.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
# By folder, so that turning PETSc on compiles only its own tests.
foreach(source IN LISTS sources)
  cmake_path(GET source PARENT_PATH folder)
  cmake_path(RELATIVE_PATH folder)
  string(REGEX REPLACE "^(lib/[a-z]+)/.*" "\\1" folder "${folder}")
  string(MAKE_C_IDENTIFIER "in_${folder}" group)
  set_source_files_properties(${source} PROPERTIES UNITY_GROUP ${group})
endforeach()
modegrid_warnings(modegrid-tests)
add_dependencies(modegrid-tests modegrid)

if(MODEGRID_PETSC)
  foreach(name users unchanged)
    add_executable(petsc-${name}-code analysis/petsc/engine/${name}_code.cpp)
    target_link_libraries(petsc-${name}-code PRIVATE PkgConfig::PETSC MPI::MPI_CXX)
    modegrid_warnings(petsc-${name}-code)
    add_dependencies(modegrid-tests petsc-${name}-code)
  endforeach()
  file(GLOB engine_tests analysis/petsc/engine/*_test.cpp)
  set_property(
    SOURCE ${engine_tests}
    PROPERTY COMPILE_DEFINITIONS MODEGRID_USERS_CODE="$<TARGET_FILE:petsc-users-code>"
             MODEGRID_UNCHANGED_CODE="$<TARGET_FILE:petsc-unchanged-code>"
             MODEGRID_PLUGIN="$<TARGET_FILE:modegrid_petsc_plugin>")
  add_test(NAME package_petsc COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/run petsc ${PROJECT_BINARY_DIR})
endif()

# The package tests build them too, against the installed headers.
foreach(name program typed_program)
  add_executable(released-${name} released/${name}.cpp)
  target_compile_options(released-${name} PRIVATE -O0)
  modegrid_warnings(released-${name})
  add_test(NAME released_${name} COMMAND released-${name})
endforeach()
target_link_libraries(released-program PRIVATE modegrid::automatic)
target_link_libraries(released-typed_program PRIVATE modegrid::core)

add_executable(exercise-kernels kernels/exercise.cpp)
target_link_libraries(exercise-kernels PRIVATE modegrid::solver)
modegrid_warnings(exercise-kernels)
add_test(NAME kernels COMMAND exercise-kernels)

add_test(NAME package_fetch COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/run fetch)
if(EXISTS /etc/debian_version)
  add_test(NAME package_deb COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/package/run deb ${PROJECT_BINARY_DIR})
endif()

foreach(source IN LISTS sources)
  cmake_path(RELATIVE_PATH source OUTPUT_VARIABLE path)
  string(REPLACE _test.cpp "" name ${path})
  add_test(NAME ${name} COMMAND modegrid-tests --source-file=*/tests/${path})
  set_tests_properties(${name} PROPERTIES FAIL_REGULAR_EXPRESSION "test cases: +0 ")
endforeach()
