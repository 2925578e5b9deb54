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
add_executable(modegrid-tests main.cpp support.cpp ${sources})
target_include_directories(modegrid-tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(modegrid-tests PRIVATE modegrid-fuzz-targets modegrid::core modegrid::plots doctest::doctest fmt::fmt
                                             nlohmann_json::nlohmann_json)
target_compile_definitions(modegrid-tests PRIVATE MODEGRID_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                                  MODEGRID_PROGRAM="$<TARGET_FILE:modegrid>")
# The tests spend their time in the libraries, and compile much faster unoptimised.
target_compile_options(modegrid-tests PRIVATE -O0)
target_precompile_headers(modegrid-tests PRIVATE support.hpp)
set_source_files_properties(main.cpp PROPERTIES SKIP_PRECOMPILE_HEADERS ON)
modegrid_warnings(modegrid-tests)
add_dependencies(modegrid-tests modegrid)

if(MODEGRID_PETSC)
  add_executable(petsc-users-code analysis/petsc/engine/users_code.cpp)
  target_link_libraries(petsc-users-code PRIVATE PkgConfig::PETSC MPI::MPI_CXX)
  modegrid_warnings(petsc-users-code)
  target_compile_definitions(modegrid-tests PRIVATE MODEGRID_USERS_CODE="$<TARGET_FILE:petsc-users-code>")
  add_dependencies(modegrid-tests petsc-users-code)
endif()

# The package tests build it too, against the installed headers.
add_executable(released-program released/program.cpp)
target_link_libraries(released-program PRIVATE modegrid::automatic)
target_compile_options(released-program PRIVATE -O0)
modegrid_warnings(released-program)
add_test(NAME released_program COMMAND released-program)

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
