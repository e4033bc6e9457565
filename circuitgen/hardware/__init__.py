"""What is asked of any machine's circuit, and the pieces that several machines share."""
