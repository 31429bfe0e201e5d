"""The exchange fund of spare assemblies: inputs, evaluators and a simulator."""
