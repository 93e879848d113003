"""OUR from dissolved oxygen."""
