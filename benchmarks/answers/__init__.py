"""Do the paper's tables repeat, and how good an optimiser is it?"""
