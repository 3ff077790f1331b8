"""Reach a Dask cluster."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from typing import Any

from evobridge.errors import InputError, notice
from evobridge.files.extras import install_command

LOST = "the Dask scheduler was lost, or it cancelled the work"

_CONNECT_SECONDS = 10


@contextlib.contextmanager
def connected(client: Any) -> Iterator[Any]:
    """The client itself, or one of our own for a scheduler's address."""
    if not isinstance(client, str):
        if not hasattr(client, "scheduler_info") or not hasattr(client, "submit"):
            raise InputError(f"client must be a distributed.Client or a scheduler's address, not {client!r:.80}")
        yield client
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError(f"a scheduler needs Dask: {install_command('cluster')}") from None
    try:
        ours = Client(client, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"no Dask scheduler answers at {client}: {error}") from None
    with contextlib.closing(ours):
        yield ours


def hold(client: Any, parcels: Mapping[str, bytes], owner: str) -> dict[str, Any]:
    """Send the parcels to the cluster, and return a future of each."""
    try:
        if not client.nthreads():
            notice("the cluster has no workers yet; waiting for one")
    except OSError:
        raise ConnectionAbortedError(LOST) from None
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        # As tasks, parcels outlive the workers that hold them, which scattered data does not.
        return {key: client.submit(bytes, parcel, key=f"{key}-{owner}") for key, parcel in parcels.items()}
