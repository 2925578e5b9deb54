# A user's project, which finds modegrid installed, or else fetches it from MODEGRID_URL.
cmake_minimum_required(VERSION 3.25)
project(user LANGUAGES CXX)

if(MODEGRID_URL)
  include(FetchContent)
  FetchContent_Declare(modegrid GIT_REPOSITORY ${MODEGRID_URL} GIT_TAG main)
  FetchContent_MakeAvailable(modegrid)
else()
  find_package(modegrid 1.0 REQUIRED)
  # Each installed header must compile alone.
  file(GLOB_RECURSE headers ${CMAKE_PREFIX_PATH}/include/modegrid/*.hpp)
  foreach(header IN LISTS headers)
    string(MAKE_C_IDENTIFIER ${header} name)
    file(WRITE ${PROJECT_BINARY_DIR}/${name}.cpp "#include \"${header}\"\n")
    list(APPEND includers ${PROJECT_BINARY_DIR}/${name}.cpp)
  endforeach()
  add_library(headers OBJECT ${includers})
  target_link_libraries(headers PRIVATE modegrid::core)
endif()

add_executable(predict_and_run 2_predict_and_run.cpp)
target_link_libraries(predict_and_run PRIVATE modegrid::fourier modegrid::solver)
add_executable(solver_alone 4_eigen_matrix.cpp)
target_link_libraries(solver_alone PRIVATE modegrid::solver)
add_executable(released program.cpp)
target_link_libraries(released PRIVATE modegrid::stencil modegrid::expression modegrid::method modegrid::fourier
                                       modegrid::solver modegrid::automatic)

add_executable(check_a_pde 6_check_a_pde.cpp)
target_link_libraries(check_a_pde PRIVATE modegrid::core)
