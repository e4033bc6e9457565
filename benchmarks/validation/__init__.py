"""Does the circuit follow the model, and how often is the verdict wrong?"""
