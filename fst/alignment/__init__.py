"""When the words of a known transcript were said."""
