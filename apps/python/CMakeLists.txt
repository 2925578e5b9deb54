find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module OPTIONAL_COMPONENTS Development.SABIModule)
execute_process(COMMAND ${Python_EXECUTABLE} -m nanobind --cmake_dir OUTPUT_VARIABLE nanobind_ROOT
                OUTPUT_STRIP_TRAILING_WHITESPACE COMMAND_ERROR_IS_FATAL ANY)
find_package(nanobind CONFIG REQUIRED)

nanobind_add_module(_core STABLE_ABI NOMINSIZE NB_SUPPRESS_WARNINGS formulas.cpp module.cpp requests.cpp solving.cpp)
target_link_libraries(_core PRIVATE modegrid::commands fmt::fmt)
target_compile_definitions(_core PRIVATE MODEGRID_VERSION="${PROJECT_VERSION}")
modegrid_warnings(_core)

if(SKBUILD)
  install(TARGETS _core LIBRARY DESTINATION modegrid COMPONENT python)
else()
  # With links to the Python files, the folder above this one can go on PYTHONPATH.
  set(package ${PROJECT_BINARY_DIR}/python/modegrid)
  set_target_properties(_core PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
  file(MAKE_DIRECTORY ${package})
  file(GLOB files CONFIGURE_DEPENDS modegrid/*.py modegrid/*.pyi modegrid/py.typed)
  foreach(file IN LISTS files)
    cmake_path(GET file FILENAME name)
    file(CREATE_LINK ${file} ${package}/${name} SYMBOLIC)
  endforeach()
  if(MODEGRID_TESTS)
    add_test(NAME python COMMAND ${Python_EXECUTABLE} -m pytest -q -p no:cacheprovider --doctest-modules ${package}
                                 ${PROJECT_SOURCE_DIR}/tests/python)
    set_tests_properties(python PROPERTIES ENVIRONMENT "PYTHONPATH=${PROJECT_BINARY_DIR}/python;PYTHONDONTWRITEBYTECODE=1")
  endif()
endif()
