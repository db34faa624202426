"""What a search leaves behind at each step, for a journal to keep and to replay."""

from dataclasses import dataclass

import numpy as np

from forward_models.model import Real

SETTINGS, SCORES, GRADIENTS = b"H", b"S", b"G"


@dataclass(frozen=True, eq=False)
class Record:
    kind: bytes
    rows: int
    payload: bytes
    end: int

    @property
    def table(self) -> Real:
        return np.frombuffer(self.payload, "<f8").reshape(self.rows, -1)
