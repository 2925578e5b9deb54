find_package(doctest REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp lib/*.cpp analysis/*.cpp apps/*.cpp)
add_executable(modegrid-tests ${sources})
target_include_directories(modegrid-tests PRIVATE ${CMAKE_CURRENT_SOURCE_DIR})
target_link_libraries(modegrid-tests PRIVATE modegrid::plots doctest::doctest fmt::fmt)
target_compile_definitions(modegrid-tests PRIVATE MODEGRID_SOURCE_DIR="${PROJECT_SOURCE_DIR}"
                                                  MODEGRID_PROGRAM="$<TARGET_FILE:modegrid>")
# The tests spend their time in the libraries, and compile much faster unoptimised.
target_compile_options(modegrid-tests PRIVATE -O0)
modegrid_warnings(modegrid-tests)
add_dependencies(modegrid-tests modegrid)

foreach(source IN LISTS sources)
  cmake_path(GET source STEM name)
  if(name MATCHES "_test$")
    add_test(NAME ${name} COMMAND modegrid-tests --source-file=*/${name}.cpp)
  endif()
endforeach()
