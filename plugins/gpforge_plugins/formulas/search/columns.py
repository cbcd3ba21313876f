"""Loops over columns of n doubles, given by address."""

from gpforge.kernels import doubles, kernel, multiply_add, prefer_wide_vectors


@kernel(reorder_sums=True)
def dot(a: int, b: int, n: int) -> float:
    """The sum of a * b."""
    prefer_wide_vectors()
    x, y, total = doubles(a), doubles(b), 0.0
    for i in range(n):
        total += x[i] * y[i]
    return total


@kernel(reorder_sums=True)
def dot4(a: int, b0: int, b1: int, b2: int, b3: int, n: int) -> tuple[float, float, float, float]:
    """Four products with one column, which is read once."""
    prefer_wide_vectors()
    x, y0, y1, y2, y3 = doubles(a), doubles(b0), doubles(b1), doubles(b2), doubles(b3)
    s0 = s1 = s2 = s3 = 0.0
    for i in range(n):
        s0 += x[i] * y0[i]
        s1 += x[i] * y1[i]
        s2 += x[i] * y2[i]
        s3 += x[i] * y3[i]
    return s0, s1, s2, s3


@kernel
def product(out: int, a: int, b: int, scale: float, n: int) -> None:
    """out = scale * a * b."""
    prefer_wide_vectors()
    z, x, y = doubles(out), doubles(a), doubles(b)
    for i in range(n):
        z[i] = scale * x[i] * y[i]


@kernel
def quotient(out: int, a: int, b: int, n: int) -> None:
    """out = a / b."""
    prefer_wide_vectors()
    z, x, y = doubles(out), doubles(a), doubles(b)
    for i in range(n):
        z[i] = x[i] / y[i]


@kernel
def add_multiple(out: int, a: int, scale: float, n: int) -> None:
    """out += scale * a."""
    prefer_wide_vectors()
    z, x = doubles(out), doubles(a)
    for i in range(n):
        z[i] = multiply_add(scale, x[i], z[i])


@kernel
def fill(out: int, value: float, n: int) -> None:
    """out = value."""
    prefer_wide_vectors()
    z = doubles(out)
    for i in range(n):
        z[i] = value
