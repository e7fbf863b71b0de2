"""The CP-SAT engine: exact models, bounds and neighbourhoods."""
