"""The node that replays demonstrations."""
