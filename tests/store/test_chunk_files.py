"""Our writer of chunks against Zarr's own, and its reader."""

import dask.array as da
import numpy as np
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from zarr.codecs import BloscCodec, ZstdCodec

from shallowrs.store.chunk_files import BLOSC, ZSTD, ChunkFiles


def files_of(folder):
    return {file.relative_to(folder) for file in folder.rglob("*") if file.is_file()}


@settings(max_examples=25)
@given(st.integers(0, 1000), st.sampled_from(["f4", ">f8", "u1", "u2", "bool"]), st.integers(1, 20), st.booleans())
def test_zarr_reads_what_was_written_and_would_have_made_the_same_files(tmp_path_factory, seed, dtype, tall, sharded):
    rng, fill = np.random.default_rng(seed), np.nan if "f" in dtype else np.dtype(dtype).type(0)
    values = rng.integers(0, 200, (3, tall, 21)).astype(dtype)
    values[:, : rng.integers(tall + 1), : rng.integers(22)] = fill
    layout = {"chunks": (3, 4, 4), "shards": (3, 8, 8) if sharded else None, "fill_value": fill}
    codecs = [BloscCodec(**BLOSC, shuffle="shuffle"), ZstdCodec(**ZSTD)]
    folders = [tmp_path_factory.mktemp("array") for _ in range(2)]
    ours, theirs = (
        zarr.create_array(folder, shape=values.shape, dtype=dtype.lstrip(">"), compressors=codecs, **layout)
        for folder in folders
    )
    theirs[:] = values
    target = ChunkFiles(folders[0], ours.chunks, ours.shards, ours.fill_value)
    da.store(da.from_array(values, ours.shards or ours.chunks), target, lock=False)
    np.testing.assert_array_equal(ours[:], values)
    np.testing.assert_array_equal(ours[1, -1:, 5:7], values[1, -1:, 5:7])  # by the shard's index
    assert files_of(folders[0]) == files_of(folders[1])
