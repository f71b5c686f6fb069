"""The nodes. Each only wires topics and parameters to the objects that do its work."""
