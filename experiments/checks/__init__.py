"""What a score rests on: confound controls, curves, and what the decoder used."""
