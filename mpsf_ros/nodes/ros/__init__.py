"""What the executables share: topics, parameters, diagnostics, starting and stopping."""
