"""The inner loops. Each releases the GIL, and trusts its caller with sizes and indices."""
