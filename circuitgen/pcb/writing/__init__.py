"""A layout as KiCad's file, and that file as an assembly house takes it."""
