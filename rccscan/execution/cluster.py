"""Finding or starting a dask cluster."""

import asyncio
import logging
import signal
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from dask.system import CPU_COUNT
from distributed import Client, LocalCluster, Security, default_client
from distributed.versions import VersionMismatchWarning

from rccscan.errors import ClusterError
from rccscan.execution.entry import python_version

EMBEDDED_THREADS = min(CPU_COUNT, 4)  # more only queue for the interpreter's lock
ANSWER_SECONDS = 8
NEVER = "5000 weeks"  # for None and 0, a scheduler takes the configured time
# Dask's table of versions, if it lists another minor Python. A scan refuses that in one line.
OTHER_PYTHON = rf"(?s).*\| python [^\n]* (?!{python_version()}\.)\d+\.\d+\."
CERTIFICATES = (
    "set ca-file, client.cert and client.key under distributed.comm.tls in your dask configuration"
)


@contextmanager
def local_client(processes: int | None = None) -> Iterator[Client]:
    """A client of a new dask cluster on loopback, which is not made the active one.

    Without ``processes`` it is of threads, which start at once and need no ``__main__`` guard.
    """
    security = _local_security()
    cluster = LocalCluster(
        n_workers=processes or 1,
        threads_per_worker=1 if processes else EMBEDDED_THREADS,
        processes=bool(processes),
        memory_limit=0,  # or a worker of threads would pause for the caller's own memory
        host="127.0.0.1",
        protocol="tls://" if security.require_encryption else "tcp://",
        security=security,
        # With None, the scheduler would still listen on every interface.
        dashboard_address="127.0.0.1:0",
        # A site's limits for batch jobs would leave the caller without a worker or a scheduler.
        lifetime=0,
        scheduler_kwargs={"dashboard": False, "idle_timeout": NEVER, "worker_ttl": NEVER},
        silence_logs=logging.CRITICAL,
    )
    try:
        cluster.loop.asyncio_loop.set_exception_handler(_unless_stale_timer)
        client = Client(cluster, set_as_default=False)
        try:
            if processes:
                client.run(_ignore_ctrl_c)
            yield client
        finally:
            client.close()
    finally:
        cluster.close()


def _local_security() -> Security:
    """Where the dask configuration requires encryption: its certificates, or temporary ones."""
    site = Security()
    roles = map(site.get_tls_config_for_role, ("client", "scheduler", "worker"))
    if site.require_encryption and not all(role["ca_file"] and role["cert"] for role in roles):
        return Security.temporary()
    return site


def _unless_stale_timer(loop: asyncio.AbstractEventLoop, context: dict[str, Any]) -> None:
    """A timer of dask's message batching may fire as the loop stops, when nobody waits for it."""
    if loop.is_running() or not isinstance(context.get("exception"), TimeoutError):
        loop.default_exception_handler(context)


def _ignore_ctrl_c() -> None:
    """It reaches the whole process group, and the client's process shuts the workers down."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)


def connect(address: str) -> Client:
    """A client of the scheduler at ``address``, with the certificates of the dask configuration."""
    is_encrypted = address.startswith(("tls://", "wss://"))
    security = Security()
    if security.require_encryption and not is_encrypted:
        raise ClusterError(
            f"Your dask configuration requires encryption, so it does not allow {address}: "
            "give the scheduler's address in the form tls://host:8786."
        )
    try:
        if is_encrypted and not security.get_connection_args("client")["ssl_context"]:
            raise ClusterError(f"{address} needs certificates: {CERTIFICATES}.")
    except OSError as error:
        raise ClusterError(
            f"The certificates for {address} cannot be read ({error}): {CERTIFICATES}."
        ) from error
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", OTHER_PYTHON, VersionMismatchWarning)
            return Client(address, timeout=ANSWER_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as error:
        advice = (
            f"it accepts your certificates ({CERTIFICATES})"
            if is_encrypted
            else "the address has the form tcp://host:8786, or tls://host:8786 if it is encrypted"
        )
        raise ClusterError(
            f"No dask scheduler answers at {address}: check that it runs, and that {advice}."
        ) from error


@contextmanager
def chosen_client(client: Client | None) -> Iterator[Client]:
    """The client that is passed, else the active one, else one of an embedded dask cluster."""
    if client is None:
        try:
            client = default_client()
        except ValueError:
            client = None
    elif not isinstance(client, Client):
        raise TypeError(
            f"client={client!r} is not a dask Client: pass distributed.Client(cluster or address), "
            "and name a store with store=."
        )
    if client is None:
        with local_client() as embedded:
            yield embedded
    elif client.asynchronous:
        raise ClusterError("This client is asynchronous: pass one made with asynchronous=False.")
    else:
        yield client


def count_threads(client: Client, patience: float = ANSWER_SECONDS) -> int:
    """The workers' threads. Raises ClusterError if the scheduler does not answer in time."""
    if client.status == "running" and client.scheduler is not None:
        try:
            return sum(client.nthreads(callback_timeout=patience).values())
        except (OSError, RuntimeError) as error:
            raise lost(client) from error
    raise lost(client)


def lost(client: Client) -> ClusterError:
    """The error for a scheduler that has gone."""
    address = getattr(client.scheduler, "address", None)
    return ClusterError(
        f"The dask scheduler{f' at {address}' if address else ''} does not answer, or its client "
        "is closed. Connect to a running one and compute again; a store keeps what is done."
    )
