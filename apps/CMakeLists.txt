add_executable(modegrid main.cpp command_line.cpp)
target_link_libraries(modegrid PRIVATE modegrid::plots CLI11::CLI11 fmt::fmt)
target_compile_definitions(modegrid PRIVATE MODEGRID_VERSION="${PROJECT_VERSION}")
modegrid_warnings(modegrid)
install(TARGETS modegrid)

if(MODEGRID_BENCHMARKS)
  add_subdirectory(benchmark)
endif()
