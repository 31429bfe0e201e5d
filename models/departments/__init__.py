"""The repair departments of one workshop: inputs and the evaluator."""
