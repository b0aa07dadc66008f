"""The sandbox: a real EVM inside this process, with its chain in one SQLite file.

It opens no socket, so file permissions decide who can use it, and SQLite's locks let several
processes do so at once.
"""
