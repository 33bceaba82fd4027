"""Pictures. They need matplotlib, which is an extra."""
