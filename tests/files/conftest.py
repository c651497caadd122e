import logging

import pytest

from deap_alloc import read


@pytest.fixture
def read_text(tmp_path):
    def save_and_read(text, name="plant.csv", **options):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read(tmp_path / name, **options)

    return save_and_read


@pytest.fixture
def said(caplog):
    """Returns all that was logged so far."""
    caplog.set_level(logging.INFO, "deap_alloc")
    return lambda: "\n".join(caplog.messages)
