"""Text tables from any logger, read by the meaning of their header and their values."""
