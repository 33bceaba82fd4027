"""Beale's function in integers, with FUNCT and CONST in Fortran."""

from pathlib import Path

from disopt_legacy import disopt, load_fortran, minimize

model = load_fortran(Path(__file__).with_name("beale.f"))

# The 1974 argument list: algorithm 3, all optima, branching on the last variable.
old = disopt(model.funct, model.const, 3, 4, 3, [1, 2, 1], iopt={1: 3, 9: 1, 10: 1})
print("disopt:  ", old.iexit, old.f, old.xsol.tolist())

constraints = {"type": "ineq", "fun": model.const, "size": 4}
new = minimize(model.funct, [1, 2, 1], constraints=constraints, integrality=True)
print("minimize:", new.status, new.fun)
