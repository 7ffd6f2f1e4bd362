"""Two spins: the 1s² 2s ground state of lithium, by ROHF and by full CI in cc-pCVDZ."""

from pyscf import fci, gto, scf

import pyshapes

mean_field = scf.ROHF(gto.M(atom="Li", basis="cc-pcvdz", spin=1, verbose=0)).run()
print(f"ROHF, E = {mean_field.e_tot:.6f} hartree")
print(pyshapes.block_weights(mean_field))

solver = fci.FCI(mean_field).run()
print(f"\nFCI, E = {solver.e_tot:.6f} hartree")
print(pyshapes.block_weights(pyshapes.from_pyscf(solver, mo_coeff=mean_field.mo_coeff)))
