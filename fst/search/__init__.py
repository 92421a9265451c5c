"""The beam search, and the topologies that plug into it."""
