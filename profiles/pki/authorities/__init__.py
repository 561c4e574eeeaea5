"""One module for each authority of the test PKI, found by its name. Each has two functions:

- `create() -> dict[str, bytes]` makes its keys and certificates, as the content of files by file name.
- `export(pki: Pki) -> dict[str, bytes]` returns the files that `vcard pki export` writes for it.

An authority is created whole and never changed, and depends on no other. To add material, add a module.
"""
