"""Files that users bring, read into demonstrations."""
