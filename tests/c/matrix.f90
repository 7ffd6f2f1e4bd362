! Prints phi twice: by the statement that the module's comment on F shows, and by the transform.
program product_with_f
  use, intrinsic :: iso_c_binding
  use pyshapes
  implicit none
  real(c_double) :: r(3, 3, 2), values(36, 2), matrix(36, 36, 2), phi(36, 2), by_kernel(36, 2)
  integer :: i, n

  r = reshape([(sin(real(n, c_double)**2), n = 1, 18)], shape(r))
  values = reshape([(cos(real(n, c_double)**2), n = 1, 72)], shape(values))
  if (pyshapes_n3d3_transform_matrix(2_c_size_t, r, matrix) /= 0) stop 1
  if (pyshapes_n3d3_transform(2_c_size_t, r, values, by_kernel) /= 0) stop 1
  do n = 1, 2
    include 'statement.inc'
    print '(2es25.16)', (phi(i, n), by_kernel(i, n), i = 1, 36)
  end do
end program
