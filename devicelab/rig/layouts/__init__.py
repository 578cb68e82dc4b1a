"""How patches lie on a page. A reader chooses one of these."""
