"""The models of the nonlinear elements.

A law gives the current and the charge of each branch of an element from its controls, which are voltages or
currents. It is differentiated for you, and both solvers run it. To add a device:

1. List its card's parameters in a new `ParameterTable` in `circuitgen/spice/parameters.py`.
2. Copy `jfet.py`, which has a law and a function that adds one element to the circuit. `network.py` describes
   what that function can use: the element's values, series resistances and further unknowns.
3. Enter it in `DEVICE_KINDS`, in `kinds.py`, under the letter with which its elements' names start.
4. Add a card to `BENCHES` in `tests/fastspice/test_devices.py`, which compares it with ngspice and shows that
   every parameter counts. If ngspice lacks the device, test it against a closed form. Try a deck both plain
   and with `.options trtol=1000`, which are the two solvers.
5. Add it to the table of docs/fastspice.md.

A law is called once, with symbols in the place of numbers. So use `apply` for functions, and
`apply("select", condition, a, b)` in the place of an `if` on a control. `algebra/expressions.py` lists the
operations. A parameter that is 0 arrives as the number 0, so `if p["c"] != 0` can drop a term.

Put `network.gmin` across a branch, or its nodes count as floating. If only your law fails to converge, change
its `Bounds` first: put `ceiling` near the knee of the current, and leave `floor` out if there is no
breakdown. Use `FIELD_EFFECT` for a square law, and `add_junction` for a whole pn junction.
"""
