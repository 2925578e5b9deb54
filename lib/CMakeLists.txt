modegrid_component(
  base
  DIRECTORY base
  HEADERS buffer.hpp error.hpp index.hpp progress.hpp
  PRIVATE OpenMP::OpenMP_CXX)

modegrid_component(
  stencil
  DIRECTORY stencil
  HEADERS error.hpp offset.hpp stencil.hpp periodic_stencil.hpp grid.hpp placement.hpp stencil_field.hpp
  USES modegrid::base
  PRIVATE OpenMP::OpenMP_CXX)

modegrid_component(
  expression
  DIRECTORY expression
  HEADERS read_stencil.hpp
  USES modegrid::stencil)

modegrid_component(
  method
  DIRECTORY method
  HEADERS smoother.hpp method.hpp
  USES modegrid::stencil modegrid::expression)

modegrid_component(
  pde
  DIRECTORY pde
  HEADERS scheme.hpp
  USES modegrid::expression)

modegrid_component(
  cells INSTALLED
  DIRECTORY cells
  USES modegrid::method
  PRIVATE Eigen3::Eigen)

modegrid_component(
  fourier
  DIRECTORY fourier
  HEADERS analysis.hpp
  USES modegrid::cells
  PRIVATE Eigen3::Eigen)
target_include_directories(modegrid_fourier SYSTEM PRIVATE ${SPECTRA_INCLUDE_DIR})
# Symbols are finite, so complex products need not check for infinities.
target_compile_options(modegrid_fourier PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules>)

modegrid_component(
  solver
  DIRECTORY solver
  HEADERS types.hpp plan.hpp solver.hpp linear_solver.hpp eigen.hpp
  USES modegrid::cells Eigen3::Eigen)
target_compile_options(modegrid_solver PRIVATE $<$<CXX_COMPILER_ID:GNU>:-fcx-fortran-rules -fvect-cost-model=cheap>)
# Only Highway's headers are used; see instruction_set.hpp.
target_include_directories(modegrid_solver SYSTEM
                           PRIVATE $<TARGET_PROPERTY:hwy::hwy,INTERFACE_INCLUDE_DIRECTORIES>)
modegrid_hot_sources(
  SOURCES solver/kernels/row_kernels.cpp solver/kernels/survey_kernels.cpp solver/fused/fused_kernels.cpp
          solver/faces/face_kernels.cpp solver/packed/packed_kernels.cpp solver/aggregates/slice_kernels.cpp
          solver/nodal/nodal_kernels.cpp solver/nodal/nodal_coarsening.cpp
          solver/transfers/coarsening.cpp solver/matrix/field_algebra.cpp
          solver/matrix/regions.cpp solver/transfers/operator_interpolation.cpp
          solver/smoothers/polynomial_sweeps.cpp expression/functions.cpp)
# Loops with comparisons become vector code only if these cannot trap.
modegrid_hot_sources(SOURCES solver/faces/layout_kernels.cpp OPTIONS -fno-trapping-math)
# Highway's scalable vectors have no size, so the kernels could not keep them in arrays. Its portable
# vectors are off in GCC 12.2 for a fault in integer products, which the kernels do not use.
# Its debugging checks would need its library.
target_compile_definitions(
  modegrid_solver PRIVATE HWY_BROKEN_EMU128=0 HWY_IS_DEBUG_BUILD=0
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")

if(MODEGRID_PROGRAM)
  modegrid_component(
    symbolic
    DIRECTORY symbolic
    USES modegrid::method modegrid::pde
    PRIVATE PkgConfig::GINAC)
endif()

if(MODEGRID_PROGRAM OR MODEGRID_PYTHON)
  modegrid_component(
    io
    DIRECTORY io
    USES modegrid::stencil
    PRIVATE ZLIB::ZLIB PkgConfig::MINIZIP PkgConfig::IMAGES PkgConfig::HDF5)
endif()
