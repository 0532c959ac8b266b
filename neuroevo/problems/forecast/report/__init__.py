"""A fit's result as files, a page, and lines for the terminal."""
