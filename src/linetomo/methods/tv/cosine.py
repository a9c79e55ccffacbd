"""The orthonormal cosine transform of an image inside a frame of zeros."""

import numpy as np

from linetomo.core.geometry import Array

# Up to this many nodes a side, two matrix products are about as quick as the fast transform, and
# compiled code can call them.
_SMALL = 200


class Cosine:
    """Transforms images of one shape to spectra of a slightly larger `shape`.

    That suits the fast transform if the images are large, or if `fast` asks for it.
    """

    def __init__(self, shape: tuple[int, int], *, fast: bool = False) -> None:
        self.shape = tuple(n + 2 for n in shape)
        self._inner = tuple(slice(1, n + 1) for n in shape)
        small = max(shape) <= _SMALL and not fast
        self.matrices = tuple(map(_matrix, self.shape)) if small else None
        if self.matrices is None:
            from scipy import fft

            self._fft = fft
            self.shape = tuple(fft.next_fast_len(n, real=True) for n in self.shape)

    def forward(self, image: Array) -> Array:
        if self.matrices is not None:
            return self.matrices[0].T @ image @ self.matrices[1]
        framed = np.zeros(self.shape, np.float32)
        framed[self._inner] = image
        return self._fft.dctn(framed, norm="ortho", overwrite_x=True)

    def adjoint(self, spectrum: Array) -> Array:
        """The image within the frame. `spectrum` may be overwritten."""
        if self.matrices is not None:
            return self.matrices[0] @ spectrum @ self.matrices[1].T
        return self._fft.idctn(spectrum, norm="ortho", overwrite_x=True)[self._inner]


def _matrix(size: int) -> Array:
    """The transform, as [node within the frame, frequency]."""
    matrix = np.cos(np.pi / size * np.outer(np.arange(1, size - 1) + 0.5, np.arange(size)))
    matrix[:, 0] /= np.sqrt(2)
    return (matrix * np.sqrt(2 / size)).astype(np.float32)
