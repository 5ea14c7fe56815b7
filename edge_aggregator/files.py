"""Write files so that none is ever half written."""

from collections.abc import Mapping
from pathlib import Path


def write_files(folder: Path, contents: Mapping[str, str | bytes], private: bool = False) -> None:
    """Write all aside first, so that a full disk leaves the earlier ones whole.

    Private files can be read by their owner alone, from their first byte on.
    """
    drafts = {name: folder / f".{name}.draft" for name in contents}
    try:
        for name, content in contents.items():
            drafts[name].unlink(missing_ok=True)
            drafts[name].touch(0o600 if private else 0o666, exist_ok=False)
            drafts[name].write_bytes(content.encode() if isinstance(content, str) else content)
        for name, draft in drafts.items():
            draft.replace(folder / name)
    finally:
        for draft in drafts.values():
            draft.unlink(missing_ok=True)
