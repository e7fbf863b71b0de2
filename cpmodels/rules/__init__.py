"""Custom rules, a scenario bound to them, and the whole CP-SAT models that users extend."""
