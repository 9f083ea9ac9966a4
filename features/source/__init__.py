"""Features on the cortex, through a head model and an inverse."""
