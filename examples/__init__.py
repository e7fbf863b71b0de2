"""This folder installs as `cpmodels.examples`, so that `cpmodels examples` can write it out."""
