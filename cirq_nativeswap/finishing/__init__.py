"""What depends on the final timing of a native circuit."""
