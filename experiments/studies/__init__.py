"""Five published analyses, built from the public features, decoders and statistics."""
