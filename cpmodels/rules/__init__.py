"""Custom constraints and costs, stated in railway terms."""
