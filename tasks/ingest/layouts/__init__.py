"""One module per layout. Each `read` returns None for a file that is not its own."""
