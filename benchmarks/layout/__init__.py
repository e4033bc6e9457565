"""Are the layout, its parasitics and its controller right?"""
