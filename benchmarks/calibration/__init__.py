"""Each statistical claim that the harness makes, held against simulation."""
