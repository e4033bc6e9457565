"""What the machines with a pump tank share, whether they are boards or not."""
