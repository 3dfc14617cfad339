"""What the screen shows, as values, and the threads that work them out."""
