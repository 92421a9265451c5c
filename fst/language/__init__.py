"""What a string of tokens costs, by a model and by boosts. It knows nothing of frames, networks or beams."""
