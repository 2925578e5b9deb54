modegrid_component(
  automatic
  DIRECTORY automatic
  HEADERS black_box.hpp plan.hpp
  USES modegrid::solver modegrid::fourier)

if(NOT MODEGRID_CORE)
  return()
endif()

modegrid_component(
  problem
  DIRECTORY problem
  HEADERS equation.hpp problem.hpp
  USES modegrid::pde modegrid::cells modegrid::solver modegrid::fourier)

modegrid_component(
  prediction
  DIRECTORY prediction
  HEADERS prediction.hpp
  USES modegrid::problem modegrid::automatic
  PRIVATE $<BUILD_INTERFACE:${NLOPT_LIBRARY}> $<INSTALL_INTERFACE:nlopt>)
target_include_directories(modegrid_prediction SYSTEM PRIVATE ${NLOPT_INCLUDE_DIR} ${BOOST_MATH_INCLUDE_DIR})

modegrid_component(
  runs
  DIRECTORY runs
  HEADERS runs.hpp
  USES modegrid::prediction)

modegrid_component(
  algebra
  DIRECTORY algebra
  HEADERS algebra.hpp
  USES modegrid::runs)
target_compile_options(modegrid_algebra PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)

# The typed interface, with <modegrid/modegrid.hpp>.
set(include_root ${PROJECT_BINARY_DIR}/include/core)
file(MAKE_DIRECTORY ${include_root}/modegrid)
file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/modegrid.hpp ${include_root}/modegrid/modegrid.hpp SYMBOLIC)
add_library(modegrid_core INTERFACE)
add_library(modegrid::core ALIAS modegrid_core)
set_target_properties(modegrid_core PROPERTIES EXPORT_NAME core)
target_include_directories(modegrid_core INTERFACE $<BUILD_INTERFACE:${include_root}>)
target_link_libraries(modegrid_core INTERFACE modegrid::algebra)
install(TARGETS modegrid_core EXPORT modegrid-targets)
install(FILES modegrid.hpp DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/modegrid)

if(NOT MODEGRID_PROGRAM AND NOT MODEGRID_PYTHON)
  return()
endif()

modegrid_component(
  cavity
  DIRECTORY cavity
  USES modegrid::solver)

modegrid_component(
  petsc
  DIRECTORY petsc
  SOURCES petsc/petsc_method.cpp petsc/petsc_smoothers.cpp
  USES modegrid::runs)

modegrid_component(
  output
  DIRECTORY output
  USES modegrid::io modegrid::fourier
  PRIVATE nlohmann_json::nlohmann_json)

# The program carries the studies inside it, so that it runs from anywhere.
file(GLOB studies CONFIGURE_DEPENDS studies/*.toml)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${studies})
set(STUDY_ENTRIES "")
foreach(study IN LISTS studies)
  cmake_path(GET study STEM name)
  file(READ ${study} text)
  string(APPEND STUDY_ENTRIES "      {\"${name}\", R\"study(${text})study\"},\n")
endforeach()
configure_file(studies/built_in_studies.cpp.in built_in_studies.cpp @ONLY)
install(FILES ${studies} DESTINATION ${CMAKE_INSTALL_DATADIR}/modegrid/studies)

modegrid_component(
  options
  DIRECTORY options
  USES modegrid::algebra modegrid::petsc modegrid::io
  PRIVATE tomlplusplus::tomlplusplus)
target_sources(modegrid_options PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/built_in_studies.cpp)

file(GLOB sources CONFIGURE_DEPENDS commands/*.cpp)
list(FILTER sources EXCLUDE REGEX "/symbol.cpp$")
modegrid_component(
  commands
  DIRECTORY commands
  SOURCES ${sources}
  USES modegrid::options modegrid::output modegrid::cavity)
# Only `symbol` needs GiNaC, which the Python package does without.
if(MODEGRID_PROGRAM)
  target_sources(modegrid_commands PRIVATE commands/symbol.cpp)
  target_link_libraries(modegrid_commands PUBLIC modegrid::symbolic)
else()
  set_source_files_properties(commands/commands.cpp PROPERTIES COMPILE_DEFINITIONS MODEGRID_WITHOUT_SYMBOL)
endif()

if(MODEGRID_PETSC)
  modegrid_component(
    petsc_objects
    DIRECTORY petsc/objects
    USES modegrid::petsc
    PRIVATE PkgConfig::PETSC MPI::MPI_CXX)
  modegrid_component(
    petsc_preconditioner
    DIRECTORY petsc/preconditioner
    USES modegrid::petsc_objects modegrid::options
    PRIVATE PkgConfig::PETSC MPI::MPI_CXX)
  modegrid_component(
    petsc_engine
    DIRECTORY petsc/engine
    USES modegrid::petsc_objects
    PRIVATE PkgConfig::PETSC MPI::MPI_CXX)
endif()
