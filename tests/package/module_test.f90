! What the Fortran module adds to the C library: indices from 1, lengths, texts and sections of arrays.
program module_test
  use, intrinsic :: iso_c_binding, only: dp => c_double
  use modegrid
  implicit none
  type(modegrid_solver) :: solver
  type(modegrid_result) :: outcome
  integer, parameter :: row_start(4) = [1, 3, 6, 8], columns(7) = [2, 1, 1, 2, 3, 2, 3]
  real(dp), parameter :: values(7) = [-1, 2, -2, 4, -1, -1, 2]
  real(dp) :: b(3) = [0, 3, 4], x(2, 3) = 0, long(4) = 0

  call expect(modegrid_solve(solver, b, x(1, :), 1e-12_dp), 'not been created')
  call expect(modegrid_create_csr(solver, row_start, columns(2:), values), 'columns has 6 elements, but needs 7')
  call expect(modegrid_create_csr(solver, row_start, columns - 1, values), 'entry (1, 0)')
  call expect(modegrid_create_csr(solver, row_start, columns, values, options='--cycle Q   '), "'Q'")
  if (modegrid_create_csr(solver, row_start, columns, values) /= 0) error stop modegrid_last_error()
  call expect(modegrid_apply(solver, b, long), 'has 4 elements, but needs 3')
  if (modegrid_solve(solver, b, x(1, :), 1e-12_dp, outcome) /= 0) error stop modegrid_last_error()
  if (.not. outcome%converged .or. maxval(abs(x(1, :) - [1, 2, 3])) > 1e-9_dp) error stop 'a wrong solution'
  if (modegrid_update_csr(solver, 2*values) /= 0) error stop modegrid_last_error()
  if (modegrid_solve(solver, b, x(2, :), 1e-12_dp) /= 0) error stop modegrid_last_error()
  if (maxval(abs(2*x(2, :) - x(1, :))) > 1e-9_dp) error stop 'the update had no effect'
  call modegrid_destroy(solver)
  call modegrid_destroy(solver)

contains

  subroutine expect(status, part)
    integer, intent(in) :: status
    character(len=*), intent(in) :: part

    if (status == 0) error stop 'no error: '//part
    if (index(modegrid_last_error(), part) == 0) error stop modegrid_last_error()
  end subroutine
end program
