"""Pictures of a solve. They need matplotlib, which is an extra."""
