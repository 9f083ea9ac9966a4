"""The template head, built offline, and lead fields on it or on a person's own head."""
