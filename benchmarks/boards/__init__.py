"""Do the boards solve, and is their circuit sound?"""
