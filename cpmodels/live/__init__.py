"""Live dispatching: a plan that is kept up to date, and changed only for a gain."""
