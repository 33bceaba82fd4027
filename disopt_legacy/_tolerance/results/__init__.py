"""What a design and an analysis return, and how they print and export."""
