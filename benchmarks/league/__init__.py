"""The league's shipped results and its published report."""
