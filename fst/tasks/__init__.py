"""Many utterances at many settings, here or on a cluster."""
