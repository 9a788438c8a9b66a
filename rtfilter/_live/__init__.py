"""A spec and a device or file in, filtered sound out, from a native callback."""
