"""What the methods that sample a density share.

One particle is held at each point, and the others are integrated over by importance sampling.

recipes        the integrals that make up a density, as a method hands them over
rounds         the way in: samples a recipe until its target is met
accuracy       the errors of a run, as a target counts them
doubts         the warnings

proposals      where the other particles are drawn
cloud          a proposal for any function, fitted to samples of |Ψ|²
pilot          adapts a proposal to Φ

of_callables   the integrands of any function
local_noise    Φ with a bound on its noise
singularities  the test for cusps, at which an integral may diverge

of_orbitals    the integrand of Gaussian orbitals, on a grid
grid_kernel    its generated loop
damping        keeps rounding out of it
"""
