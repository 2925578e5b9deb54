! Multigrid for sparse linear systems, from Fortran 2018. Compile this file with your own, and link
! with `pkg-config --libs modegrid`. The functions are those of modegrid.h, with the lengths taken
! from the arrays and with indices from 1. Each returns 0 on success.
module modegrid
  use, intrinsic :: iso_c_binding
  implicit none
  private
  public :: modegrid_solver, modegrid_result, modegrid_create_stencil, modegrid_create_csr, &
            modegrid_solve, modegrid_apply, modegrid_update_stencil, modegrid_update_csr, &
            modegrid_destroy, modegrid_last_error

  type :: modegrid_solver
    private
    type(c_ptr) :: handle = c_null_ptr
    integer(c_int64_t) :: unknowns = 0, entries = 0
  end type

  type :: modegrid_result
    logical :: converged = .false.
    integer :: iterations = 0
    real(c_double) :: relative_residual = 0
  end type

  type, bind(c) :: c_result
    integer(c_int) :: converged, iterations
    real(c_double) :: relative_residual
  end type

  ! What only this side can find wrong. It is blank if the last failure was the library's.
  character(len=200) :: own_error = ''
  !$omp threadprivate(own_error)

  interface
    integer(c_int) function c_create_stencil(solver, dim, sizes, periodic, terms, offsets, values, options) &
      bind(c, name='modegrid_create_stencil')
      import
      type(c_ptr), intent(out) :: solver
      integer(c_int), value :: dim, terms
      integer(c_int32_t), intent(in) :: sizes(*), offsets(*)
      integer(c_int), intent(in) :: periodic(*)
      type(c_ptr), intent(in) :: values(*)
      character(kind=c_char), intent(in) :: options(*)
    end function

    integer(c_int) function c_create_csr(solver, rows, row_start, columns, values, options) &
      bind(c, name='modegrid_create_csr')
      import
      type(c_ptr), intent(out) :: solver
      integer(c_int32_t), value :: rows
      integer(c_int32_t), intent(in) :: row_start(*), columns(*)
      real(c_double), intent(in) :: values(*)
      character(kind=c_char), intent(in) :: options(*)
    end function

    integer(c_int) function c_solve(solver, b, x, rtol, outcome) bind(c, name='modegrid_solve')
      import
      type(c_ptr), value :: solver, b, x, outcome
      real(c_double), value :: rtol
    end function

    integer(c_int) function c_apply(solver, r, z) bind(c, name='modegrid_apply')
      import
      type(c_ptr), value :: solver, r, z
    end function

    integer(c_int) function c_update_stencil(solver, values) bind(c, name='modegrid_update_stencil')
      import
      type(c_ptr), value :: solver
      type(c_ptr), intent(in) :: values(*)
    end function

    integer(c_int) function c_update_csr(solver, values) bind(c, name='modegrid_update_csr')
      import
      type(c_ptr), value :: solver
      real(c_double), intent(in) :: values(*)
    end function

    subroutine c_destroy(solver) bind(c, name='modegrid_destroy')
      import
      type(c_ptr), value :: solver
    end subroutine

    type(c_ptr) function c_last_error() bind(c, name='modegrid_last_error')
      import
    end function

    integer(c_size_t) function c_length(text) bind(c, name='strlen')
      import
      type(c_ptr), value :: text
    end function
  end interface

contains

  ! offsets(dim, terms), and values(nx, ny, nz, terms) or any array in that order.
  integer function modegrid_create_stencil(solver, sizes, offsets, values, periodic, options) result(status)
    type(modegrid_solver), intent(inout) :: solver
    integer(c_int32_t), intent(in) :: sizes(:), offsets(:, :)
    real(c_double), intent(in), contiguous, target :: values(..)
    logical, intent(in), optional :: periodic(:)
    character(len=*), intent(in), optional :: options
    integer(c_int) :: wraps(size(sizes))
    integer(c_int64_t) :: unknowns

    call modegrid_destroy(solver)
    unknowns = product(int(sizes, c_int64_t))
    wraps = 0
    status = length_status('a column of offsets', size(offsets, 1, c_int64_t), size(sizes, kind=c_int64_t))
    if (status == 0) status = length_status('values', size(values, kind=c_int64_t), unknowns*size(offsets, 2))
    if (status == 0 .and. present(periodic)) then
      status = length_status('periodic', size(periodic, kind=c_int64_t), size(sizes, kind=c_int64_t))
      if (status == 0) wraps = merge(1, 0, periodic)
    end if
    if (status /= 0) return
    status = library_status(c_create_stencil(solver%handle, size(sizes), sizes, wraps, size(offsets, 2), offsets, &
                                             term_arrays(values, unknowns), c_text(options)))
    if (status == 0) solver = modegrid_solver(solver%handle, unknowns, size(values, kind=c_int64_t))
  end function

  ! Row i has the entries row_start(i) to row_start(i + 1) - 1.
  integer function modegrid_create_csr(solver, row_start, columns, values, options) result(status)
    type(modegrid_solver), intent(inout) :: solver
    integer(c_int32_t), intent(in) :: row_start(:), columns(:)
    real(c_double), intent(in) :: values(:)
    character(len=*), intent(in), optional :: options
    integer(c_int32_t), allocatable :: starts_from_0(:), columns_from_0(:)
    integer(c_int64_t) :: entries

    call modegrid_destroy(solver)
    entries = 0
    if (size(row_start) > 0) entries = int(row_start(size(row_start)), c_int64_t) - 1
    status = length_status('columns', size(columns, kind=c_int64_t), entries)
    if (status == 0) status = length_status('values', size(values, kind=c_int64_t), entries)
    if (status /= 0) return
    allocate (starts_from_0, source=row_start - 1)
    allocate (columns_from_0, source=columns - 1)
    status = library_status(c_create_csr(solver%handle, size(row_start) - 1, starts_from_0, columns_from_0, &
                                         values, c_text(options)))
    if (status == 0) solver = modegrid_solver(solver%handle, size(row_start) - 1, entries)
  end function

  ! b and x may have any shape. Without `outcome`, it is an error not to converge.
  integer function modegrid_solve(solver, b, x, rtol, outcome) result(status)
    type(modegrid_solver), intent(in) :: solver
    real(c_double), intent(in), contiguous, target :: b(..)
    real(c_double), intent(inout), contiguous, target :: x(..)
    real(c_double), intent(in) :: rtol
    type(modegrid_result), intent(out), optional :: outcome
    type(c_result), target :: found

    status = vectors_status(solver, b, x)
    if (status /= 0) return
    status = library_status(c_solve(solver%handle, c_loc(b), c_loc(x), rtol, &
                                    merge(c_loc(found), c_null_ptr, present(outcome))))
    if (present(outcome)) outcome = modegrid_result(found%converged /= 0, found%iterations, found%relative_residual)
  end function

  integer function modegrid_apply(solver, r, z) result(status)
    type(modegrid_solver), intent(in) :: solver
    real(c_double), intent(in), contiguous, target :: r(..)
    real(c_double), intent(inout), contiguous, target :: z(..)

    status = vectors_status(solver, r, z)
    if (status == 0) status = library_status(c_apply(solver%handle, c_loc(r), c_loc(z)))
  end function

  integer function modegrid_update_stencil(solver, values) result(status)
    type(modegrid_solver), intent(in) :: solver
    real(c_double), intent(in), contiguous, target :: values(..)

    status = made_status(solver)
    if (status == 0) status = length_status('values', size(values, kind=c_int64_t), solver%entries)
    if (status == 0) status = library_status(c_update_stencil(solver%handle, term_arrays(values, solver%unknowns)))
  end function

  integer function modegrid_update_csr(solver, values) result(status)
    type(modegrid_solver), intent(in) :: solver
    real(c_double), intent(in) :: values(:)

    status = made_status(solver)
    if (status == 0) status = length_status('values', size(values, kind=c_int64_t), solver%entries)
    if (status == 0) status = library_status(c_update_csr(solver%handle, values))
  end function

  subroutine modegrid_destroy(solver)
    type(modegrid_solver), intent(inout) :: solver

    call c_destroy(solver%handle)
    solver = modegrid_solver()
  end subroutine

  function modegrid_last_error() result(message)
    character(len=:), allocatable :: message
    character(kind=c_char), pointer :: letters(:)

    if (own_error /= '') then
      message = trim(own_error)
    else
      call c_f_pointer(c_last_error(), letters, [c_length(c_last_error())])
      allocate (character(len=size(letters)) :: message)
      message(:) = transfer(letters, message)
    end if
  end function

  integer function library_status(code) result(status)
    integer(c_int), intent(in) :: code

    own_error = ''
    status = code
  end function

  integer function length_status(name, length, needed) result(status)
    character(len=*), intent(in) :: name
    integer(c_int64_t), intent(in) :: length, needed

    status = merge(0, 1, length == needed)
    if (status /= 0) write (own_error, '(a, " has ", i0, " elements, but needs ", i0)') name, length, needed
  end function

  integer function made_status(solver) result(status)
    type(modegrid_solver), intent(in) :: solver

    status = merge(0, 1, c_associated(solver%handle))
    if (status /= 0) own_error = 'the solver has not been created'
  end function

  integer function vectors_status(solver, given, wanted) result(status)
    type(modegrid_solver), intent(in) :: solver
    real(c_double), intent(in) :: given(..), wanted(..)

    status = made_status(solver)
    if (status == 0) status = length_status('the right-hand side', size(given, kind=c_int64_t), solver%unknowns)
    if (status == 0) status = length_status('the solution', size(wanted, kind=c_int64_t), solver%unknowns)
  end function

  function term_arrays(values, unknowns) result(starts)
    real(c_double), intent(in), contiguous, target :: values(..)
    integer(c_int64_t), intent(in) :: unknowns
    type(c_ptr), allocatable :: starts(:)
    real(c_double), pointer :: columns(:, :)
    integer :: term

    allocate (starts(size(values, kind=c_int64_t)/max(unknowns, 1_c_int64_t)))
    if (size(starts) == 0) return
    call c_f_pointer(c_loc(values), columns, [unknowns, size(starts, kind=c_int64_t)])
    do term = 1, size(starts)
      starts(term) = c_loc(columns(1, term))
    end do
  end function

  function c_text(options) result(text)
    character(len=*), intent(in), optional :: options
    character(kind=c_char, len=:), allocatable :: text

    text = c_null_char
    if (present(options)) text = trim(options)//c_null_char
  end function

end module modegrid
