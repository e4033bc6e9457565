"""Does a machine of a user's own oscillator follow its model, and solve?"""
