"""Is fastspice right, and does it run other people's decks?"""
