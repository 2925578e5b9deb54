# modegrid_shared_library(TARGET SOURCES ... [COMPONENTS ...]) is a library for other people's programs. It
# exports what exports.map beside it lists. It names the components' archives itself, and not their targets,
# which would tie it to NLopt and the image libraries, though it calls none of them.
function(modegrid_shared_library target)
  cmake_parse_arguments(ARG "" "" "SOURCES;COMPONENTS" ${ARGN})
  add_library(${target} SHARED ${ARG_SOURCES})
  modegrid_warnings(${target})
  set(archives "")
  foreach(name ${ARG_COMPONENTS} options petsc algebra runs prediction problem automatic solver fourier cells pde
               method expression io stencil base)
    list(APPEND archives $<TARGET_FILE:modegrid_${name}>)
    add_dependencies(${target} modegrid_${name})
  endforeach()
  set(exports ${CMAKE_CURRENT_SOURCE_DIR}/exports.map)
  target_include_directories(${target} PRIVATE $<TARGET_PROPERTY:modegrid_options,INTERFACE_INCLUDE_DIRECTORIES>)
  target_link_libraries(${target} PRIVATE ${archives} Eigen3::Eigen fmt::fmt OpenMP::OpenMP_CXX ZLIB::ZLIB
                                          PkgConfig::MINIZIP tomlplusplus::tomlplusplus)
  # OpenMP's threads, and PETSc's list of types, outlive a dlclose.
  target_link_options(${target} PRIVATE LINKER:--version-script=${exports},--gc-sections,--as-needed,-z,nodelete)
  set_target_properties(${target} PROPERTIES LINK_DEPENDS ${exports} LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}/lib)
endfunction()
