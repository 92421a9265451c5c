"""Any file in, whatever its compression or encoding; whole files out, or none."""
