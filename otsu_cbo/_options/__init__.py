"""How an option is declared, so that every front end can offer it."""
