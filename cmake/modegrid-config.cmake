# modegrid::c needs nothing else, so a project without C++ gets it alone.
include(${CMAKE_CURRENT_LIST_DIR}/modegrid-c-targets.cmake OPTIONAL)
get_property(modegrid_languages GLOBAL PROPERTY ENABLED_LANGUAGES)
if(NOT CXX IN_LIST modegrid_languages)
  return()
endif()

include(CMakeFindDependencyMacro)
find_dependency(Eigen3 3.4 NO_MODULE)
find_dependency(fmt 9)
find_dependency(OpenMP COMPONENTS CXX)
include(${CMAKE_CURRENT_LIST_DIR}/modegrid-targets.cmake)
