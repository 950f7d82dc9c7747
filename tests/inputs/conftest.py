import warnings

import pytest

import microsim as ms
from microsim.inputs.table_kinds import load_table


@pytest.fixture
def saved(tmp_path):
    def saved(content, name="mine.csv"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return saved


@pytest.fixture
def read(saved):
    """The tidy frame of a file with this content."""

    def read(kind, content, part="", **columns):
        return load_table(kind, f"{saved(content)}{part}", columns).frame

    return read


@pytest.fixture
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ms.ModelWarning)
        yield
