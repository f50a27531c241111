"""Reading chemists' files as they are, and writing results."""
