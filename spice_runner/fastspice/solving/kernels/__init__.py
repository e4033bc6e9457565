"""The arithmetic of the cells, as formulas that are compiled to SIMD functions called kernels."""
