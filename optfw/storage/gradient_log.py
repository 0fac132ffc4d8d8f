"""The calls of a problem's `gradient`, kept so that a resumed run need not repeat them."""

import json
from pathlib import Path
from typing import Any

import numpy as np

from optfw.errors import StorageError
from optfw.evaluation.gradient import GradientCall
from optfw.models.fingerprint import digest, model_fingerprint
from optfw.storage.frames import FrameWriter, read_frames

GRADIENTS = "gradients.bin"


class GradientLog:
    """Calls by design. With a folder, each is written down as it is added.

    Evaluations do not depend on `gradient`, so it is no part of a problem's fingerprint. Each call
    carries the function's own digest instead, and those of another function are only counted.

    Attributes:
        calls, seconds: all the calls of the run so far, and their time.
        errors: the message of each failed call of this function.
    """

    def __init__(self, gradient: object, folder: Path | None) -> None:
        self._digest = digest(json.dumps(model_fingerprint(gradient), sort_keys=True))
        self._path = folder and folder / GRADIENTS
        self._known: dict[bytes, GradientCall] = {}
        self.calls, self.seconds = 0, 0.0
        self.errors: list[str] = []
        for text, data in read_frames(self._path) if self._path else ():
            self._take_in(json.loads(bytes(text)), np.frombuffer(data, dtype="<f8").copy())

    def find(self, x: np.ndarray) -> GradientCall | None:
        """The call at this design, if there was one."""
        return self._known.get(x.tobytes())

    def add(self, x: np.ndarray, call: GradientCall) -> None:
        """Keep a call."""
        shapes = {name: matrix.shape for name, matrix in call.derivatives.items()}
        header = {"gradient": self._digest, "error": call.error, "seconds": call.seconds}
        numbers = np.concatenate([x, *(matrix.ravel() for matrix in call.derivatives.values())])
        self._append({**header, "dimension": len(x), "outputs": shapes}, numbers)

    def discard(self) -> None:
        """Use none of the calls so far again. A mended function may keep its digest."""
        self._append({"discard": True}, np.empty(0))

    def _append(self, header: dict[str, Any], numbers: np.ndarray) -> None:
        self._take_in(header, numbers)
        if self._path:
            try:
                writer = FrameWriter(self._path)
                try:
                    writer.write(json.dumps(header).encode(), numbers.astype("<f8").tobytes())
                finally:
                    writer.close()
            except OSError as error:
                raise StorageError(f"cannot write {self._path}: {error.strerror}") from None

    def _take_in(self, header: dict[str, Any], numbers: np.ndarray) -> None:
        if header.get("discard"):
            self._known, self.errors = {}, []
            return
        self.calls, self.seconds = self.calls + 1, self.seconds + header["seconds"]
        if header["gradient"] != self._digest:
            return
        x, rest = np.split(numbers, [header["dimension"]])
        matrices = {}
        for name, (rows, columns) in header["outputs"].items():
            matrices[name], rest = (
                rest[: rows * columns].reshape(rows, columns),
                rest[rows * columns :],
            )
        self._known[x.tobytes()] = GradientCall(matrices, header["error"], header["seconds"])
        self.errors += [header["error"]] if header["error"] else []
