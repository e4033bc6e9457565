"""The programmable board's layout, and what follows from its copper. Only `netlist --pcb` loads this.

Begin at `board.py`. A part that is added to a block is placed and routed without a change here, if its pins
are at least 0.65 mm apart.

    rules.py    the layers, widths and clearances, which are made to fit the grid that everything lies on
    placing/    the tiles. The tanks, chips and buses have set places, and simulated annealing places the rest
    routing/    the tracks, and then ground vias and filled zones
    writing/    KiCad's file, and the exports of `kicad-cli`

An attempt that finds no room is repeated with another seed and more space. So any change may move every part,
and 8 spins only just fit in 200 by 250 mm. Afterwards run `benchmarks/layout/sizes.py`, and look at
the boards that `--keep` leaves.
"""
