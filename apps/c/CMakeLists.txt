modegrid_shared_library(modegrid_c SOURCES library.cpp patterns.cpp)
add_library(modegrid::c ALIAS modegrid_c)
set_target_properties(modegrid_c PROPERTIES OUTPUT_NAME modegrid EXPORT_NAME c VERSION ${PROJECT_VERSION} SOVERSION 1
                                            INTERFACE_COMPILE_FEATURES "")
target_include_directories(modegrid_c PUBLIC $<BUILD_INTERFACE:${CMAKE_CURRENT_SOURCE_DIR}>
                                             $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)

set(pc_dir ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_PREFIX BASE_DIRECTORY ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig OUTPUT_VARIABLE PREFIX_FROM_PC)
configure_file(modegrid.pc.in modegrid.pc @ONLY)

install(TARGETS modegrid_c EXPORT modegrid-c-targets)
install(EXPORT modegrid-c-targets NAMESPACE modegrid:: DESTINATION ${CMAKE_INSTALL_LIBDIR}/cmake/modegrid)
install(FILES modegrid.h modegrid.f90 DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/modegrid.pc DESTINATION ${pc_dir})
