"""Runs that survive a crash: a folder keeps every job's ID and every shot.

`sampler` and `reading` are what users call, and `folder` answers one call. Whatever then runs the
call writes in its `journal`. That, `storage` and `fingerprints` know nothing of devices or
compilers, so every sampler may import them.
"""
