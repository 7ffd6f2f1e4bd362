"""Operators between the blocks of one state or two.

api        `block_matrix`
question   opens both states, and settles their system, axes and potential
operators  the argument `operator`, as a function and as a name
rules      the elements that symmetry forbids, and why
elements   the numbers that a method gives, and the errors of what follows from them
methods/   the closed forms, and sampling
result     `BlockMatrix`
table      how it is printed
"""
