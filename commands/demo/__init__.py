"""The example book, its correction, and the story that `drledger demo` tells of them."""
