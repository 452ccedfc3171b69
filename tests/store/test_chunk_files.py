"""Our writer and reader of chunks against Zarr's own."""

import dask.array as da
import numpy as np
import pytest
import zarr
from hypothesis import given, settings
from hypothesis import strategies as st
from zarr.codecs import BloscCodec, BytesCodec, TransposeCodec, ZstdCodec

from shallowrs.store.chunk_files import BLOSC, ZSTD, ChunkFiles

CODECS = [BloscCodec(**BLOSC, shuffle="shuffle"), ZstdCodec(**ZSTD)]


def files_of(folder):
    return {file.relative_to(folder) for file in folder.rglob("*") if file.is_file()}


@settings(max_examples=25)
@given(st.integers(0, 1000), st.sampled_from(["f4", ">f8", "u1", "u2", "bool"]), st.integers(1, 20), st.booleans())
def test_zarr_reads_what_was_written_and_would_have_made_the_same_files(tmp_path_factory, seed, dtype, tall, sharded):
    rng, fill = np.random.default_rng(seed), np.nan if "f" in dtype else np.dtype(dtype).type(0)
    values = rng.integers(0, 200, (3, tall, 21)).astype(dtype)
    values[:, : rng.integers(tall + 1), : rng.integers(22)] = fill
    layout = {"chunks": (3, 4, 4), "shards": (3, 8, 8) if sharded else None, "fill_value": fill}
    folders = [tmp_path_factory.mktemp("array") for _ in range(2)]
    ours, theirs = (
        zarr.create_array(folder, shape=values.shape, dtype=dtype.lstrip(">"), compressors=CODECS, **layout)
        for folder in folders
    )
    theirs[:] = values
    target = ChunkFiles.of(ours, folders[0])
    da.store(da.from_array(values, ours.shards or ours.chunks), target, lock=False)
    np.testing.assert_array_equal(ours[:], values)
    np.testing.assert_array_equal(ours[1, -1:, 5:7], values[1, -1:, 5:7])  # by the shard's index
    assert files_of(folders[0]) == files_of(folders[1])
    for _ in range(5):
        window = tuple(slice(*sorted(rng.integers(0, size + 3, 2).tolist())) for size in values.shape)
        np.testing.assert_array_equal(ChunkFiles.of(theirs, folders[1])[window], values[window])


@pytest.mark.parametrize(
    "otherwise",
    [
        {"compressors": [ZstdCodec()]},
        {"serializer": BytesCodec(endian="big")},
        {"filters": [TransposeCodec(order=(1, 0))]},
        {"chunk_key_encoding": {"name": "default", "separator": "."}},
        {"shards": {"shape": (8, 8), "index_location": "start"}},
        {"shards": (8, 8), "compressors": None},
        {"zarr_format": 2, "compressors": None},
    ],
)
def test_other_encodings_are_left_to_zarr(tmp_path, otherwise):
    array = zarr.create_array(tmp_path, shape=(9, 9), dtype="f4", chunks=(4, 4), **{"compressors": CODECS} | otherwise)
    assert ChunkFiles.of(array, tmp_path) is None


@pytest.mark.parametrize("shards", [None, (8, 8)])
@pytest.mark.parametrize("at", [20, -3])
def test_a_damaged_chunk_is_not_read(tmp_path, shards, at):
    values = np.random.default_rng(0).random((8, 8))
    array = zarr.create_array(tmp_path, data=values, chunks=(4, 4), shards=shards, compressors=CODECS)
    damaged = bytearray((tmp_path / "c/0/0").read_bytes())
    damaged[at] ^= 1
    (tmp_path / "c/0/0").write_bytes(damaged)
    with pytest.raises(RuntimeError, match="checksum"):
        ChunkFiles.of(array, tmp_path)[:, :]
