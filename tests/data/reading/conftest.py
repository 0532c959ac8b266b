import pytest

from neuroevo.data.options import ReadOptions
from neuroevo.data.reading import read_table


@pytest.fixture
def read(tmp_path):
    """Read text or bytes as a file."""

    def read(content, **options):
        path = tmp_path / "table"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, ReadOptions(**options))

    return read


@pytest.fixture
def points():
    """A column as {time: value}, with None for a gap."""

    def points(table, column=None, series=0):
        one = table.series[series]
        values = one.values[:, table.columns.index(column or table.default_target())]
        labels = one.frequency.labels(range(one.start, one.start + len(values)))
        return {t: None if v != v else v for t, v in zip(labels, values.tolist(), strict=True)}

    return points
