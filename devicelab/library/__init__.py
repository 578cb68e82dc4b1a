"""What `import devicelab` offers: thin, stable wrappers, so that the rest is free to change."""
