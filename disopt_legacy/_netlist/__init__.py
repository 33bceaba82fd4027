"""The commands `analyze` and `design`: a netlist and a job file, simulated by ngspice.

- `files`, `cards`, `spelling`, `formulas`, `sources`, `components` and `circuit` read the netlist.
- `job`, `variables` and `parts` read the job file, and `values` has ngspice evaluate them.
- `analyses`, `expressions` and `measures` turn its limits into `readings`, which `peaks` sharpens.
- `deck` writes what ngspice loads, `ngspice` runs it, and `diagnosis` reads its complaints.
- `simulation` takes one point, `bench` is the response, `accuracy` refines it, and `study` sets
  all this up.
- `solving` calls the Python functions, and `command` reports, with `progress` and `writeback`.

No text of the user's is ever sent to ngspice as a command. Commands are built from numbers, from
fixed words, and from names that have been checked to be plain.
"""
