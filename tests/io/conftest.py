import pytest

import lagfactor as lf


@pytest.fixture
def read(tmp_path):
    def write_and_read(content, **options):
        path = tmp_path / "panel.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return lf.read_panel(path, **options)

    return write_and_read
