"""Self-contained HTML pages: their frame, the charts of a search, and the page of a sweep."""
