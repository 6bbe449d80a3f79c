"""Hands a recording to the reader of its format. Each is imported only when needed, since some are slow to import."""

import os
from dataclasses import replace
from pathlib import Path

from ...errors import InputError
from ...files import decode_start
from ..samples import Request, Samples
from .ros.echo import is_echo, read_echo
from .signatures import BAG, HDF5, PARQUET, binary_format, head_of
from .table_takes import read_csv, read_table
from .tabular.hdf5 import open_hdf5
from .tabular.parquet import dataset_files, is_dataset, open_parquet

_BAG_ENDINGS = (".bag", ".bag.active", ".db3", ".mcap", ".zstd")
_ENDINGS = (*_BAG_ENDINGS, ".csv", ".tsv", ".txt", ".parquet", ".hdf5", ".h5", ".yaml", ".yml", ".json")


def read_samples(request: Request) -> list[Samples]:
    """Each take's samples, as the file has them."""
    path, head = Path(request.path), head_of(request.path)
    name, kind = path.name.lower(), binary_format(head)
    if kind == PARQUET or (os.path.isdir(path) and is_dataset(path)):
        files = [path] if kind else dataset_files(path)
        return [samples for file in files for samples in read_table(open_parquet(file, request), request)]
    if kind == HDF5:
        return _read_hdf5(request)
    if kind == BAG or os.path.isdir(path) or name == "metadata.yaml" or name.endswith(_BAG_ENDINGS):
        if not os.access(path, os.R_OK):
            raise InputError(f"{path}: cannot be read; check the path and its permissions")
        if not head.startswith(b"version https://git-lfs"):
            from .ros.bags import read_bag

            return [read_bag(request)]
    if is_echo(decode_start(head)):
        return [read_echo(request)]
    if name.endswith((".yaml", ".yml", ".json")) or "\njoint_names:" in "\n" + decode_start(head):
        from .ros.trajectories import read_trajectory

        return [read_trajectory(request)]
    return read_csv(request)


def recordings_in(path: Path) -> list[Path]:
    """The path itself, unless it is a folder that holds several recordings and is not one."""
    if not os.path.isdir(path) or not os.access(path, os.R_OK) or is_dataset(path):
        return [path]
    from .ros.bags import is_bag

    inside = sorted(each for each in path.iterdir() if not each.name.startswith("."))
    found = [each for each in inside if each.name.lower().endswith(_ENDINGS) or is_bag(each) or is_dataset(each)]
    return [path] if is_bag(path) or not found else found


def _read_hdf5(request: Request) -> list[Samples]:
    takes = []
    for label, sheet in open_hdf5(request):
        if label not in request.options.skip_episodes:
            takes += [replace(samples, episode=label or samples.episode) for samples in read_table(sheet, request)]
    return takes
