"""HDF5 files: robomimic's, with a group for each take, and ALOHA's, with one take a file."""

import mmap
import re
from typing import Any

import numpy as np

from ....errors import InputError
from ...samples import Request
from .arrays import MAX_WIDTH, ArraySheet, check_size, optional_module
from .labels import MAX_EPISODES, too_many_episodes
from .sheets import Sheet
from .vectors import ALOHA_WIDTH

ALOHA_RATE = 50.0  # samples a second; its files have no clock


def open_hdf5(request: Request) -> list[tuple[str, Sheet]]:
    """Each take's label and table."""
    h5py, path = optional_module("h5py", "hdf5", request.path), request.path
    try:
        with h5py.File(path, "r", locking=False) as file:
            rate, groups = _takes(file, h5py)
            if len(groups) > MAX_EPISODES:
                raise too_many_episodes(path)
            found = {label: _datasets(group, h5py) for label, group in groups.items()}
            every = [each for own in found.values() for each in own.values()]
            check_size(path, max(map(len, every), default=0), sum(each.size for each in every))
            takes = {label: {name: each[()] for name, each in own.items()} for label, own in found.items()}
    except InputError:
        raise
    except (OSError, ValueError, LookupError, TypeError, RuntimeError, OverflowError) as error:
        raise InputError(
            f"{path}: the HDF5 file cannot be read ({str(error)[:200]}); copy it again, or export the takes as CSV"
        ) from None
    if not every:
        raise InputError(
            f"{path}: has neither data/demo_N/obs, as robomimic writes, nor observations/qpos, as ALOHA does; "
            "export the takes as CSV (robomimic's dataset_states_to_obs.py adds `obs` to a raw dataset)"
        )
    wanted = [request.in_file(name) for name in request.names]
    return [(label, ArraySheet(path, _completed(arrays, rate, request), wanted)) for label, arrays in takes.items()]


def _children(group: Any, kind: Any, h5py: Any) -> dict[str, Any]:
    """Only what is in this file: a link may lead to any other."""
    names = [name for name in group if isinstance(group.get(name, getlink=True), h5py.HardLink)]
    return {name: group[name] for name in names if isinstance(name, str) and isinstance(group[name], kind)}


def _takes(file: Any, h5py: Any) -> tuple[float | None, dict[str, Any]]:
    """The samples a second, if known, and the group of each take's observations."""
    top = _children(file, h5py.Group, h5py)
    if "data" not in top:
        group = top.get("observations", file)
        qpos = _datasets(group, h5py).get("qpos")
        return ALOHA_RATE if qpos is not None and qpos.shape[1:] == (ALOHA_WIDTH,) else None, {"": group}
    demos = _children(top["data"], h5py.Group, h5py)
    order = sorted(demos, key=lambda name: re.sub(r"\d+", lambda number: number[0].zfill(12), name))
    observed = {name: _children(demos[name], h5py.Group, h5py).get("obs") for name in order}
    return _control_frequency(file.filename), {name: group for name, group in observed.items() if group is not None}


def _control_frequency(path: str) -> float | None:
    """From the JSON in `env_args`, found in the file's bytes: HDF5 can crash or hang on a damaged text attribute."""
    with open(path, "rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
        at = data.find(b'"control_freq":')
        match = re.match(rb"[^:]+:\s*(\d{1,6}(?:\.\d+)?)\s*[,}]", data[at : at + 60]) if at >= 0 else None
    return float(match[1]) if match else None


def _datasets(group: Any, h5py: Any) -> dict[str, Any]:
    """The arrays of numbers that have a row for each sample. Images are never unpacked."""
    found = {
        name: each
        for name, each in _children(group, h5py.Dataset, h5py).items()
        if each.shape and len(each.shape) <= 2 and each.dtype.kind in "fiu" and not (each.external or each.is_virtual)
        if max(each.shape[1:], default=1) <= MAX_WIDTH
    }
    lengths = [len(each) for each in found.values()]
    rows = max(lengths, key=lambda length: (lengths.count(length), length), default=0)
    return {name: each for name, each in found.items() if len(each) == rows}


def _completed(arrays: dict[str, Any], rate: float | None, request: Request) -> dict[str, Any]:
    """Adds the time, and the joints where robosuite gives only their sines and cosines."""
    for name in [name.removesuffix("_sin") for name in arrays if name.endswith("joint_pos_sin")]:
        sines, cosines = arrays[f"{name}_sin"], arrays.get(f"{name}_cos")
        if name not in arrays and cosines is not None and cosines.shape == sines.shape and sines.ndim == 2:
            arrays[name] = _within_limits(np.unwrap(np.arctan2(sines, cosines), axis=0), request)
    if rate and arrays and "t" not in request.names and not any(re.match("time|t$", name) for name in arrays):
        arrays["t_s"] = np.arange(len(next(iter(arrays.values())))) / rate
    return arrays


def _within_limits(angles: Any, request: Request) -> Any:
    """Whole turns change no pose, so each joint takes the turn nearest the middle of its range."""
    layout = request.layout
    if angles.shape[1] != len(layout.chain) or not len(angles):
        return angles
    middles = np.array([np.mean(layout.limits.get(name, 0.0)) for name in layout.chain])
    return angles - 2 * np.pi * np.round((angles.mean(axis=0) - middles) / (2 * np.pi))
