"""Mathematics that several models share, and the compiling of inner loops."""
