"""The steps before and after the search: their table, and what each does to a whole image."""
