"""Other libraries' interfaces over ours, so that a script changes one import."""
