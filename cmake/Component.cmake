# A file whose flags do not suit the precompiled headers simply reads them as text.
set(CMAKE_PCH_WARN_INVALID OFF)

# modegrid_warnings(TARGET) gives a target the project's warnings.
function(modegrid_warnings target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  # Clang's -Wconversion includes sign conversions, GCC's does not: hold both to the same rule.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion -Wno-sign-conversion
                                           $<$<BOOL:${MODEGRID_WERROR}>:-Werror>)
endfunction()

# Reading these takes a third of the time of most files, so all components share them precompiled.
add_library(modegrid_standard_headers OBJECT ${CMAKE_CURRENT_LIST_DIR}/standard_headers.cpp)
set_target_properties(modegrid_standard_headers PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_compile_features(modegrid_standard_headers PUBLIC cxx_std_20)
target_link_libraries(modegrid_standard_headers PRIVATE fmt::fmt)
target_precompile_headers(
  modegrid_standard_headers PRIVATE <algorithm> <array> <cmath> <complex> <functional> <map> <memory> <numeric>
  <optional> <random> <set> <span> <string> <unordered_map> <variant> <vector>)
# Unoptimised, fmt sets an optimisation pragma that GCC does not undo after a precompiled header.
target_precompile_headers(modegrid_standard_headers PRIVATE "$<$<CONFIG:Release>:<fmt/format.h$<ANGLE-R>>")

# modegrid_hot_sources(SOURCES ... [OPTIONS ...]) has the compiler unroll and vectorise these files.
# They skip the precompiled headers: after a target pragma, such as Highway's, GCC silently returns
# to the optimisation level with which those were built. Their own flags also keep them out of
# unity builds, as Highway needs, since it reads a file again for each instruction set.
function(modegrid_hot_sources)
  cmake_parse_arguments(ARG "" "" "SOURCES;OPTIONS" ${ARGN})
  set(options -fopenmp-simd $<$<CONFIG:Release>:-O3> ${ARG_OPTIONS})
  set_source_files_properties(${ARG_SOURCES} PROPERTIES COMPILE_OPTIONS "${options}" SKIP_PRECOMPILE_HEADERS ON)
endfunction()

# modegrid_component(NAME [DIRECTORY dir] [SOURCES ...] [HEADERS ...] [USES ...] [PRIVATE ...])
#
# Makes the library modegrid::NAME from a folder, by default from all its .cpp files. Its headers
# appear as <modegrid/NAME/...> only to targets that link it, so the build enforces the layering.
# A component with HEADERS is installed, with exactly those headers; one that is INSTALLED has none.
function(modegrid_component name)
  cmake_parse_arguments(ARG "INSTALLED" "DIRECTORY" "SOURCES;HEADERS;USES;PRIVATE" ${ARGN})
  cmake_path(ABSOLUTE_PATH ARG_DIRECTORY OUTPUT_VARIABLE directory)
  if(NOT ARG_SOURCES)
    file(GLOB_RECURSE ARG_SOURCES CONFIGURE_DEPENDS ${directory}/*.cpp)
  endif()
  set(include_root ${PROJECT_BINARY_DIR}/include/${name})
  file(MAKE_DIRECTORY ${include_root}/modegrid)
  file(CREATE_LINK ${directory} ${include_root}/modegrid/${name} SYMBOLIC)

  set(target modegrid_${name})
  add_library(${target} STATIC ${ARG_SOURCES})
  add_library(modegrid::${name} ALIAS ${target})
  set_target_properties(${target} PROPERTIES EXPORT_NAME ${name} POSITION_INDEPENDENT_CODE ON)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${MODEGRID_UNITY} UNITY_BUILD_BATCH_SIZE 8)
  # GCC takes the files of a unity build for headers, in which private types would be a mistake, and
  # the unused alternatives of a variant for uninitialised.
  # A section for each function lets the shared libraries drop what they do not call.
  target_compile_options(${target} PRIVATE -fno-semantic-interposition -ffunction-sections -fdata-sections
                                           $<$<CXX_COMPILER_ID:GNU>:-Wno-subobject-linkage -Wno-maybe-uninitialized>)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${include_root}>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${target} PUBLIC ${ARG_USES} PRIVATE ${ARG_PRIVATE} fmt::fmt)
  modegrid_warnings(${target})
  # Only GCC lets targets with other flags share them.
  if(CMAKE_CXX_COMPILER_ID STREQUAL "GNU")
    target_precompile_headers(${target} REUSE_FROM modegrid_standard_headers)
  endif()

  if(ARG_HEADERS)
    list(TRANSFORM ARG_HEADERS PREPEND ${directory}/)
    install(FILES ${ARG_HEADERS} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/modegrid/${name})
  endif()
  if(ARG_HEADERS OR ARG_INSTALLED)
    install(TARGETS ${target} EXPORT modegrid-targets)
  endif()
endfunction()
