"""The MiniZinc models. They install with the package, as data."""
