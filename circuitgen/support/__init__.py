"""What every layer uses: errors, units, text, stored records and vector lanes."""
