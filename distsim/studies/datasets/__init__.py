"""Many varied runs in one HDF5 file.

`draws` decides run k, `member` simulates and packs it, `journal` keeps it safe until `assemble` writes the file,
`generate` drives them, and `reader` reads the result.
"""
