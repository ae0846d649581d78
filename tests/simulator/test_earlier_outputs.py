"""The built-in examples still give what commit 9936860 wrote for them.

That commit's code made the archives. It cleared each example with the default options, which is
`free-commitment.json`, and then saved a result for that commitment under each pricing rule.
"""

import io
import json
import tarfile
from pathlib import Path

import pandas as pd
import pytest

from inertia_market import run

SAVED = Path(__file__).parents[1] / "saved" / "outputs-9936860"
EXAMPLES = [
    "illustrative",
    pytest.param("low-inertia", marks=pytest.mark.long),
    pytest.param("ieee118", marks=pytest.mark.long),
]


def saved_files(example):
    with tarfile.open(SAVED / f"{example}.tar.xz") as archive:
        return {file.name: archive.extractfile(file).read() for file in archive if file.isfile()}


@pytest.mark.parametrize("pricing", ["fixed", "relaxed", "convex-hull"])
@pytest.mark.parametrize("example", EXAMPLES)
def test_with_its_commitment_every_column_is_the_same(example, pricing, tmp_path):
    files = saved_files(example)
    (tmp_path / "given.csv").write_bytes(files[f"{pricing}/commitment.csv"])
    run(example, pricing=pricing, commitment=tmp_path / "given.csv").save(tmp_path / "now")
    for name in (name for name in files if name.startswith(f"{pricing}/")):
        earlier = pd.read_csv(io.BytesIO(files[name]))
        now = pd.read_csv(tmp_path / "now" / Path(name).name)[earlier.columns]
        # Sums in the tens of millions were rounded to ten cents then, and are to the cent now.
        was_coarser = name.endswith("agents.csv") and earlier.select_dtypes(float).max().max() > 1e7
        rounding = 0.055 if was_coarser else 1e-5
        pd.testing.assert_frame_equal(
            now, earlier, check_dtype=False, rtol=1e-6, atol=rounding, obj=name
        )


@pytest.mark.parametrize("example", EXAMPLES)
def test_with_a_free_commitment_the_cost_is_within_the_gap(example):
    earlier, now = json.loads(saved_files(example)["free-commitment.json"]), run(example).summary
    assert now["status"] == "optimal"
    assert earlier["lower_bound"] <= now["total_cost"] * (1 + 1e-9)
    assert now["lower_bound"] <= earlier["total_cost"] * (1 + 1e-9)
