"""What is known of a job while it is translated: its names, storage, tapes and findings."""
