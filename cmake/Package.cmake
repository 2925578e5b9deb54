# The installed CMake package, with a target for each numerical component.
include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/modegrid)
install(EXPORT modegrid-targets NAMESPACE modegrid:: DESTINATION ${package_dir})
write_basic_package_version_file(modegrid-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES cmake/modegrid-config.cmake ${PROJECT_BINARY_DIR}/modegrid-config-version.cmake
        DESTINATION ${package_dir})
