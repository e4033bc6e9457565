"""The transistor-level machine: its wiring, its sizing, its tolerances, and its envelope equivalent.

A circuit is blocks of parts, such as a tank or a detector. A part is one line, from which follow the netlist,
the tolerance draws, the parts list, `schematic.svg` and the KiCad sheets. `circuit/part.py` says what that
line may hold. The blocks are in:

    oscillator.py                 each spin of both boards
    shared/                       what a board has once: power, clock, reference and start
    crossbar/spin_parts.py        the rows and columns of `programmable`
    crossbar/controller_port.py   its controller's socket
    crossbar/network.py           its switches and registers. `hardware/crossbar.py` has the netlist's
                                  shorter form of these, so change both

To add a part, for example a resistor across each signal tank:

1. Add its line to the block `SIGNAL_TANK` in `circuitgen/board/oscillator.py`:

```diff
     resistor("Rt", "t", GROUND, PADDING),
+    resistor("Rleak", "t", "b", 47.5e3, "loads the signal tank", tolerance=0.001),
```

2. Look for it in `machine.sub`, `bom.csv`, `schematic.svg` and `kicad/oscillator.kicad_sch`:

    parametron netlist netlists/ring5.txt --preset board --set tolerances=true --kicad -o trial

Its value is the netlist's parameter `rleak`, and `krleak` is each spin's factor on it in this draw. Parts of
one reel share some of their error, so the factors may all lie on one side of 1. For a value that is `SIZED`,
set the part's name, in lower case, in the board's `values` in `sizing/`.

3. Teach the envelope model, which is written by hand and does not read the nets. Until then `validate`
reports a large effect as a fault. `built(board, "Rleak")` is the part's value in each spin of the draw.
Here it goes into `signal_tank` of `circuitgen/board/model/reduction.py`:

```diff
     across = 1 / (built(board, "Rws") + 1j * omega * inductance) + 1j * omega * farads
+    across = across + 1 / built(board, "Rleak")
```

The sizing uses the same functions, so it now raises the tank's other resistors to keep its Q. A part with no
effect on the envelopes, such as a bypass capacitor, needs no teaching. For other parts, see:

    a tank                            model/reduction.py; for a junction, model/signal_load.py
    detector, integrator or driver    model/loop.py
    pump clock, reference or start    model/buses.py and model/sources.py
    a row, a column or a switch       model/stages.py and model/transfer.py
    the supplies' currents            figures.py

4. Keep stored boards as they were. A board's record names the revision of the circuit that it was designed
with. Raise `LATEST_REVISION` in `wiring.py`, and `FORMAT_VERSION` in `support/records.py`, once for all the
changes of a release. Give the new part, or its block, that revision as `since`. Without this, a stored board
is refused for its missing value.

To remove a part, give it the revision before as `until`. To rewire one, as for a new part in series, keep the
old line with `until`, and add the new one with `since`. A changed number needs neither, since a board stores
its values. The datasheet and the crossbar's model also run on stored boards, so there ask `board.revision`
before you use a new part.

5. Run `make generated test`. After adding a transistor, also run `benchmarks/boards/stability.py`.
"""
