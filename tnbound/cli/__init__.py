"""Arguments in, text out; no physics."""
