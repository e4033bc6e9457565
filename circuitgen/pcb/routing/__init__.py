"""The tracks between the placed parts, and the copper that fills the rest."""
