"""Trading delay against kept connections."""
