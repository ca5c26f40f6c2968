"""Price and load files: recognised by content, validated, and stored once."""
