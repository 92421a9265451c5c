"""Words and n-grams as arrays: ids, sorted records and tries, in memory or on disk under one budget."""
