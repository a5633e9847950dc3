"""Where the package's own files and the user's caches are."""

import os
import stat
from pathlib import Path

from mpsf_ros.errors import MpsfError


def share_folder() -> Path:
    """The folder with `config/`, `launch/` and `msg/`: the checkout, or the installed share."""
    package = Path(__file__).resolve().parent
    for folder in (package.parent, *(prefix / "share" / "mpsf_ros" for prefix in package.parents)):
        if (folder / "package.xml").is_file() and (folder / "msg").is_dir():
            return folder
    raise MpsfError(f"There is no share/mpsf_ros above {package}. Install the package again.")


def cache_folder(name: str) -> Path:
    """A cache that only this user can reach, since code is loaded from it."""
    root = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache").absolute() / "mpsf_ros"
    cure = "Point XDG_CACHE_HOME at a folder of your own."
    try:
        for folder in (root, root / name):
            folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            status = folder.stat()
            if status.st_uid != os.getuid():
                raise MpsfError(f"The cache {folder} belongs to another user. {cure}")
            if status.st_mode & (stat.S_IRWXG | stat.S_IRWXO):
                folder.chmod(0o700)
    except OSError as error:
        raise MpsfError(f"The cache {root} cannot be used: {error.strerror}. {cure}") from error
    return root / name
