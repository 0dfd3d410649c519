"""What sessions share: the work behind one link."""

import selr_core as selr
from selr_core._analysis.analysis import SimulationSource, UploadSource


def test_a_link_s_table_is_shared_and_an_upload_s_is_not():
    first, same, other = (SimulationSource(selr.Scenario(), seed).table() for seed in (1, 1, 2))
    assert first is same and not first.frame.equals(other.frame)
    content = first.frame.to_csv(index=False).encode()
    assert UploadSource("mine.csv", content).table() is not UploadSource("mine.csv", content).table()
