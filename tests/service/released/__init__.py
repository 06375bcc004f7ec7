"""The shapes that each release's own service gave its own client, which every later one must keep.

After a release, add it to `RELEASES` and run `python -m tests.service.released VERSION`. Never
change or remove the records that are here.
"""
