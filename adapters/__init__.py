"""Outside views and formats. This folder installs as `cpmodels.adapters`."""
