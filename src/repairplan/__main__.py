"""Lets ``python -m repairplan`` stand in for the ``repairplan`` command."""

from repairplan.cli import main

if __name__ == "__main__":
    main()
