"""What track is worth, and the bound on profit that follows from it."""
