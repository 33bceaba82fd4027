"""The commands `analyze` and `design`: a netlist and a job file, simulated by ngspice.

Each folder uses only those before it: `spice` reads a netlist into data, `job` says what varies,
`measure` says what is measured, and `ngspice` simulates. No card travels on as text. All that
ngspice sees is written from that data by `ngspice.text`, so a netlist cannot give it a command.
"""
