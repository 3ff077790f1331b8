"""The command that installs one of evobridge's extras."""

import json
import shlex
from importlib import metadata
from pathlib import Path
from urllib.parse import urlsplit
from urllib.request import url2pathname


def install_command(extra: str) -> str:
    """evobridge is not on PyPI, so this names the folder, wheel or repository that pip recorded as its origin."""
    records = (each.read_text("direct_url.json") for each in metadata.distributions(name="evobridge"))
    origin = json.loads(next(filter(None, records), "{}"))
    url = origin.get("url", "file:")
    if vcs := origin.get("vcs_info"):
        # Older versions of pip refuse a URL with no host.
        url = f"{vcs['vcs']}+{url.replace('file:///', 'file://localhost/')}@{vcs['commit_id']}"
    if not url.startswith("file:"):
        return "pip install " + shlex.quote(f"evobridge[{extra}] @ {url}")
    path = url2pathname(urlsplit(url).path)
    if not path or not Path(path).exists():
        return f"pip install 'PATH/TO/evobridge[{extra}]'"
    editable = "--editable " if origin.get("dir_info", {}).get("editable") else ""
    return f"pip install {editable}{shlex.quote(f'{path}[{extra}]')}"
