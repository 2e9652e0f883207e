"""Paths on a grid of penalties: two classes, the elastic net, SCAD and MCP."""
