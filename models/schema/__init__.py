"""What every input is built from: keys, validation, and the paths that name or vary a value."""
