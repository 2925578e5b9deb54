# modegrid_warnings(TARGET) gives a target the project's warnings.
function(modegrid_warnings target)
  target_compile_features(${target} PUBLIC cxx_std_20)
  # Clang's -Wconversion includes sign conversions, GCC's does not: hold both to the same rule.
  target_compile_options(${target} PRIVATE -Wall -Wextra -Wconversion -Wno-sign-conversion
                                           $<$<BOOL:${MODEGRID_WERROR}>:-Werror>)
endfunction()

# modegrid_component(NAME [DIRECTORY dir] [SOURCES ...] [HEADERS ...] [USES ...] [PRIVATE ...])
#
# Makes the library modegrid::NAME from a folder, by default from all its .cpp files. Its headers
# appear as <modegrid/NAME/...> only to targets that link it, so the build enforces the layering.
# A component with HEADERS is installed, with exactly those headers.
function(modegrid_component name)
  cmake_parse_arguments(ARG "" "DIRECTORY" "SOURCES;HEADERS;USES;PRIVATE" ${ARGN})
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
  target_compile_options(${target} PRIVATE -fno-semantic-interposition)
  target_include_directories(${target} PUBLIC $<BUILD_INTERFACE:${include_root}>
                                              $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
  target_link_libraries(${target} PUBLIC ${ARG_USES} PRIVATE ${ARG_PRIVATE} fmt::fmt)
  modegrid_warnings(${target})

  if(ARG_HEADERS)
    list(TRANSFORM ARG_HEADERS PREPEND ${directory}/)
    install(FILES ${ARG_HEADERS} DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/modegrid/${name})
    install(TARGETS ${target} EXPORT modegrid-targets)
  endif()
endfunction()
