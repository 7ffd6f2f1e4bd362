"""The extension's files for bosonic densities of orbitals."""

from generator.derive.factorisation import Factorisation
from generator.emit.instances import PADDED_INSTANCES
from generator.emit.render import render
from generator.lower.density import MOST_PARTICLES, lower_densities


def density_declarations() -> str:
    return render("density/private.h", most_particles=MOST_PARTICLES)


def density_files(systems: list[Factorisation]) -> dict[str, str]:
    programs = lower_densities(systems)
    files = {
        "density_private.h": density_declarations(),
        "density_tables.h": render("density/tables.h"),
        "density_dispatch.c": render("density/dispatch.c", programs=programs),
        "density_loops.h": render("density/loops.h"),
    }
    headers = [f"density_{name}.h" for name in ("private", "tables", "loops")]
    for instance in PADDED_INSTANCES:
        files[f"density_{instance.name}.c"] = render(
            "c/instance.c", instance=instance, headers=headers
        )
    return files
