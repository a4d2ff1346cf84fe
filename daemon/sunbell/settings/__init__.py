"""The settings models, and reading what people type into them.

A parser raises InputError with the remedy alone; whoever calls it adds the key and the value.
"""
