"""An experiment file in, a table and a report out."""
