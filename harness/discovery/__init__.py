"""From a name to the selector, DGP or metric that it stands for."""
