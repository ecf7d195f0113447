import contextlib
import io
import json
import zipfile

import numpy as np
import pytest

from ridehail_env.plumbing.files import MAX_NESTING, NPZ_ERRORS, read_arrays, read_json


@pytest.mark.parametrize("save", [np.savez, np.savez_compressed])
def test_no_flipped_bit_gives_other_arrays_or_an_unexpected_error(save):
    arrays = {"table": np.arange(1200.0).reshape(-1, 2), "text": np.array("x" * 1100)}  # Longer than one zip read.
    save(buffer := io.BytesIO(), **arrays)
    whole = buffer.getvalue()
    np.testing.assert_equal(read_arrays(buffer), arrays)
    for place in [*range(200), *range(-140, 0)]:  # The first array's headers, and the list of entries.
        for bit in range(8):
            flipped = bytearray(whole)
            flipped[place] ^= 1 << bit
            with contextlib.suppress(*NPZ_ERRORS):
                np.testing.assert_equal(read_arrays(io.BytesIO(flipped)), arrays)


@pytest.mark.parametrize("length", [2**57, 2**70])
def test_an_array_that_claims_an_impossible_size_gives_an_expected_error(length):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive, archive.open("a.npy", "w") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": (length,)})
    with pytest.raises(NPZ_ERRORS):
        read_arrays(buffer)


@pytest.mark.parametrize(("start", "end"), [("[", "]"), ('{"a":', "}")])
def test_json_is_read_up_to_a_depth(start, end):
    text = start * MAX_NESTING + "1" + end * MAX_NESTING
    assert read_json(text) == read_json(text.encode("utf-8-sig")) == json.loads(text)
    for depth in (MAX_NESTING + 1, 5000, 200_000):
        with pytest.raises(ValueError, match="nested more than"):
            read_json(start * depth + "1" + end * depth)
