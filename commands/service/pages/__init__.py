"""Server-rendered pages. They need no script, and load nothing from elsewhere."""
