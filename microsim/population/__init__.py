"""Who the patients are, where they live and when they fall ill."""
