"""Where each value of a batch is stored, and the tables that tell the kernels so."""
