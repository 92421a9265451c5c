"""A back-off model, its file formats, and what is done to one: perplexity, checking, mixing, pruning."""
