! The parts of the Fortran module that the Monte Carlo example does not use.
program interface
  use, intrinsic :: iso_c_binding
  use pyshapes
  implicit none
  integer(c_int) :: degrees(3, PYSHAPES_N3D3_SHAPE_COUNT), status
  real(c_double) :: r(3, 3)
  complex(c_double_complex) :: values(36), phi(36)

  print '(a)', pyshapes_version()
  status = pyshapes_set_instruction_set('plain')
  print '(a)', pyshapes_instruction_set()
  status = pyshapes_n3d3_degrees(degrees)
  print '(3(i0, 1x))', degrees(:, 36)

  r = 1
  values = (1, 2)
  print '(a)', pyshapes_status_message(pyshapes_n3d3_transform_complex(1_c_size_t, r, values, phi))
  status = pyshapes_n3d3_block_components_complex(1_c_size_t, values, phi)
  print '(2(f4.2, 1x))', phi(1)
end program
