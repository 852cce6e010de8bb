"""One regression problem: the invariance test, screening and the four searches."""
