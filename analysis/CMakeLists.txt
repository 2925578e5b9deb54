modegrid_component(
  automatic
  DIRECTORY automatic
  HEADERS black_box.hpp
  USES modegrid::solver modegrid::fourier)

if(NOT MODEGRID_PROGRAM)
  return()
endif()

# The program carries the studies inside it, so that it runs from anywhere.
file(GLOB studies CONFIGURE_DEPENDS studies/*.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${studies})
set(STUDY_ENTRIES "")
foreach(study IN LISTS studies)
  cmake_path(GET study STEM name)
  file(READ ${study} text)
  string(APPEND STUDY_ENTRIES "      {\"${name}\", R\"study(${text})study\"},\n")
endforeach()
configure_file(built_in_studies.cpp.in built_in_studies.cpp @ONLY)
install(FILES ${studies} DESTINATION ${CMAKE_INSTALL_DATADIR}/modegrid/studies)

file(GLOB sources CONFIGURE_DEPENDS *.cpp commands/*.cpp)
modegrid_component(
  analysis
  DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}
  SOURCES ${sources} ${CMAKE_CURRENT_BINARY_DIR}/built_in_studies.cpp
  USES modegrid::automatic modegrid::symbolic modegrid::io
  PRIVATE tomlplusplus::tomlplusplus PkgConfig::NLOPT Boost::headers)

if(MODEGRID_PETSC)
  modegrid_component(
    petsc
    DIRECTORY petsc
    USES modegrid::analysis
    PRIVATE PkgConfig::PETSC MPI::MPI_CXX)
endif()
