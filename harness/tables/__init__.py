"""Reading a table as people save it: file -> grid of cells -> typed columns -> standardised design."""
