import json

import pytest

from evobridge.files.extras import install_command


@pytest.mark.parametrize(
    ("origin", "expected"),
    [
        ({"url": "URL", "dir_info": {}}, "'FOLDER[suites]'"),
        ({"url": "URL", "dir_info": {"editable": True}}, "--editable 'FOLDER[suites]'"),
        ({"url": "URL", "vcs_info": {"vcs": "git", "commit_id": "abc"}}, "'evobridge[suites] @ git+HOSTED@abc'"),
        ({"url": "URL/deleted.whl", "archive_info": {}}, "'PATH/TO/evobridge[suites]'"),
        ({}, "'PATH/TO/evobridge[suites]'"),
    ],
)
def test_the_command_names_where_evobridge_came_from(origin, expected, tmp_path, monkeypatch):
    folder = tmp_path / "my tools"
    record = folder / "evobridge-0.3.0.dist-info"
    record.mkdir(parents=True)
    (record / "direct_url.json").write_text(json.dumps(origin).replace("URL", folder.as_uri()))
    monkeypatch.syspath_prepend(folder)
    expected = expected.replace("HOSTED", "file://localhost" + folder.as_uri().removeprefix("file://")).replace(
        "FOLDER", str(folder)
    )
    assert install_command("suites") == f"pip install {expected}"
