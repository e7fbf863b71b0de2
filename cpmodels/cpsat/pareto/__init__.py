"""The exact trade-off between the largest delay and the value of kept connections."""
