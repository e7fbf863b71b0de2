"""What the user writes: the tables, their cells, and the faults that they can have."""
