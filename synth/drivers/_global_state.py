"""Keeps libraries that use global state from touching the user's."""

import logging.config
import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

_LOCK = threading.RLock()


@contextmanager
def seeded_globals(rng: np.random.Generator) -> Iterator[None]:
    """Lend a library both global generators, seeded from ours. Never evaluate inside this."""
    with _LOCK:
        saved = random.getstate(), np.random.get_state()
        seed = int(rng.integers(2**32))
        random.seed(seed)
        np.random.seed(seed)
        try:
            yield
        finally:
            random.setstate(saved[0])
            np.random.set_state(saved[1])


@contextmanager
def logging_kept() -> Iterator[None]:
    """pyswarms reconfigures logging, and writes report.log, on import and in every constructor."""
    with _LOCK:
        configure, logging.config.dictConfig = logging.config.dictConfig, lambda config: None
        try:
            yield
        finally:
            logging.config.dictConfig = configure
