"""Field brigades or service centre, after Pyankov: the inputs, the evaluators and the simulator."""
