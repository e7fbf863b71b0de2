"""A package, so that two folders may use one file name, and tests/minizinc does not hide the library."""
