"""Paths on a grid of penalties: any family, the elastic net, SCAD and MCP."""
