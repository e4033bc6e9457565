"""The envelope equations, and the engine that integrates them."""
