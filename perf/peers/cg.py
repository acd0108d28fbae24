"""SciPy's conjugate gradients, with Jacobi's preconditioner, on weight * I + a mask's Laplacian. Building the matrix is not counted.
Usage: python3 cg.py MASK WEIGHT TOLERANCE. Prints the median seconds of a solve, and its iterations."""
import inspect
import sys
import time

import nibabel
import numpy
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

inside = nibabel.load(sys.argv[1]).get_fdata().T > 0
size = inside.sum()
number = numpy.full(inside.shape, -1)
number[inside] = numpy.arange(size)
ends = numpy.hstack([[lined[:-1].ravel(), lined[1:].ravel()] for lined in (numpy.moveaxis(number, axis, 0) for axis in range(3))])
ends = ends[:, (ends >= 0).all(axis=0)]
links = sparse.coo_matrix((numpy.ones(ends.shape[1]), tuple(ends)), shape=(size, size))
links = (links + links.T).tocsr()
diagonal = numpy.asarray(links.sum(axis=1)).ravel() + float(sys.argv[2])
matrix = (sparse.diags(diagonal) - links).tocsr()
jacobi = LinearOperator(matrix.shape, lambda r: r / diagonal)
b = numpy.random.default_rng(1).normal(size=size)
tolerance = {"rtol" if "rtol" in inspect.signature(cg).parameters else "tol": float(sys.argv[3])}

seconds = []
for _ in range(3):
    steps = []
    start = time.perf_counter()
    _, failure = cg(matrix, b, M=jacobi, atol=0, callback=lambda _: steps.append(1), **tolerance)
    seconds.append(time.perf_counter() - start)
    assert failure == 0
print(numpy.median(seconds), len(steps))
