"""What a crossbar conducts at the carrier, for the envelope model."""
