"""Our own simulator of a netlist's text. It knows nothing of designs or of the envelope model.

It has two solvers. `adaptive` controls its error, and interprets the equations, so that no deck waits for a
compiler. `solving` takes a uniform step, which is the fast way for many similar blocks:

1. Each instance of a subcircuit with nonlinear parts is a cell. Cells that differ only in their values share
   SIMD instructions. `planning` finds them, and chooses their pivots.
2. A cell's Gaussian elimination is written as formulas in `solving/kernels`, which `algebra` compiles with
   llvmlite. `solving/memory` gives the kernels the address of each value.
3. Nodes that several cells share, such as a supply with impedance, are solved by a Schur complement.
4. Linear elements between cells are solved by iteration. If that would converge slowly, their nodes become
   shared nodes.
5. Newton's method starts from the waveform one period earlier, so one iteration is usually enough. Begin at
   `solving/loop/newton.py`, which has the equations and the phases of a step.

Compiled code is cached, and renewed by itself when a module or a constant that went into it changes. The
logger `parametron.fastspice` has the counts of steps, iterations and rejections, at the level DEBUG.
"""
