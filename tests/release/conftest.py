from tests.release.fixtures import release, released_folder

__all__ = ["release", "released_folder"]
