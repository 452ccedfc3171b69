"""Files as suppliers deliver them and as people save them, read into the project's units.

A reader takes a path and the fields of its source in a spec. It lists what it had to assume in
``attrs["assumptions"]``, and raises ``InputError`` where a file is damaged: ``AmbiguousError`` if it could mean two
things, and ``IncompleteError`` if it is cut short.
"""
