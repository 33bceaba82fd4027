"""What the caller gives: the parts, the limits and the response."""
