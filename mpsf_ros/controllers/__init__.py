"""The untrusted side: controllers, their references and their roll-out."""
