"""The report's sections. Each gives blocks: what it found, in words, and then the evidence."""
