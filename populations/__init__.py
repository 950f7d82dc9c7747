"""Who the patients are, where they live, and the service that they meet."""
