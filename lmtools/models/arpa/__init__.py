"""The ARPA format, in every toolkit's dialect."""
