"""What every stage of the search shares."""
