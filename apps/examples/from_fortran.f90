! Implicit steps of the heat equation on a square, with a step that doubles.
program from_fortran
  use, intrinsic :: iso_c_binding, only: dp => c_double
  use modegrid
  implicit none
  integer, parameter :: n = 127
  integer, parameter :: offsets(2, 5) = reshape([0, 0, 1, 0, -1, 0, 0, 1, 0, -1], [2, 5])
  real(dp), parameter :: pi = acos(-1.0_dp), h = 1.0_dp/(n + 1)
  type(modegrid_solver) :: solver
  type(modegrid_result) :: outcome
  real(dp), allocatable :: a(:, :, :), u(:, :), b(:, :)
  real(dp) :: dt = 0.01_dp, expected = 1
  integer :: i, j, step

  u = reshape([((sin(pi*i*h)*sin(pi*j*h), i=1, n), j=1, n)], [n, n])
  allocate (a(n, n, 5), source=-1/h**2)
  do step = 1, 3
    a(:, :, 1) = 4/h**2 + 1/dt
    if (step == 1) call require(modegrid_create_stencil(solver, [n, n], offsets, a))
    if (step > 1) call require(modegrid_update_stencil(solver, a))
    b = u/dt
    call require(modegrid_solve(solver, b, u, 1e-8_dp, outcome))
    expected = expected/(1 + 2*pi**2*dt)
    print '("peak ", f8.6, " after ", i0, " iterations")', maxval(u), outcome%iterations
    if (.not. outcome%converged .or. abs(maxval(u) - expected) > 1e-3_dp) error stop 'a wrong peak'
    dt = 2*dt
  end do
  call modegrid_destroy(solver)

contains

  subroutine require(status)
    integer, intent(in) :: status

    if (status /= 0) error stop modegrid_last_error()
  end subroutine
end program
