"""An upload in the pages, from its files through its answers and preview to its recording."""
