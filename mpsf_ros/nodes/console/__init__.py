"""`mpsf console`: every drone on one screen, and keys that reach them without delay."""
