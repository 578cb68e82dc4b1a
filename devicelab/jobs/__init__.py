"""Image files to job files, and job files to dots, listings and pictures."""
