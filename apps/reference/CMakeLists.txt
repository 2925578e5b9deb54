# The man page and the shell completion come from the program's own tables, so they cannot go stale.
add_executable(modegrid-reference main.cpp)
target_link_libraries(modegrid-reference PRIVATE modegrid::commands fmt::fmt)
target_compile_definitions(modegrid-reference PRIVATE MODEGRID_VERSION="${PROJECT_VERSION}")
modegrid_warnings(modegrid-reference)

set(man ${PROJECT_BINARY_DIR}/modegrid.1)
set(completion ${PROJECT_BINARY_DIR}/modegrid.bash)
add_custom_command(
  OUTPUT ${man}.gz ${completion}
  # In a sanitized build, the leak in tests/known-leaks.txt would fail this step.
  COMMAND ${CMAKE_COMMAND} -E env LSAN_OPTIONS=detect_leaks=0 $<TARGET_FILE:modegrid-reference> ${man} ${completion}
  COMMAND gzip -9nf ${man}
  DEPENDS modegrid-reference
  VERBATIM)
add_custom_target(reference DEPENDS ${man}.gz ${completion})
add_dependencies(modegrid reference)
install(FILES ${man}.gz DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(FILES ${completion} DESTINATION ${CMAKE_INSTALL_DATADIR}/bash-completion/completions RENAME modegrid)
