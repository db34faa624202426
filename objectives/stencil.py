"""The polynomial through seven neighbouring samples, by which peaks are placed between them."""

from forward_models._numerics.compiling import inline
from forward_models.model import Complex

Coefficients = tuple[float, float, float, float, float, float, float]


@inline
def fit(a: float, b: float, c: float, d: float, e: float, f: float, g: float) -> Coefficients:
    """Rising powers of the polynomial with these values at -3 ... 3."""
    odd1, odd2, odd3 = e - c, f - b, g - a
    even1, even2, even3 = e + c - 2 * d, f + b - 2 * d, g + a - 2 * d
    return (
        d,
        odd1 * (3 / 4) - odd2 * (3 / 20) + odd3 * (1 / 60),
        even1 * (3 / 4) - even2 * (3 / 40) + even3 * (1 / 180),
        odd1 * (-13 / 48) + odd2 * (1 / 6) - odd3 * (1 / 48),
        even1 * (-13 / 48) + even2 * (1 / 12) - even3 * (1 / 144),
        odd1 * (1 / 48) - odd2 * (1 / 60) + odd3 * (1 / 240),
        even1 * (1 / 48) - even2 * (1 / 120) + even3 * (1 / 720),
    )


@inline
def fit_about(samples: Complex, at: int) -> tuple[Coefficients, Coefficients]:
    """The real and imaginary polynomials centred on one sample."""
    s = samples[at - 3 : at + 4]
    return (
        fit(s[0].real, s[1].real, s[2].real, s[3].real, s[4].real, s[5].real, s[6].real),
        fit(s[0].imag, s[1].imag, s[2].imag, s[3].imag, s[4].imag, s[5].imag, s[6].imag),
    )


@inline
def expand(c: Coefficients, t: float) -> tuple[float, float, float]:
    """The polynomial's value, slope and curvature at `t`."""
    value, slope, bend = c[6], 0.0, 0.0
    for n in range(5, -1, -1):
        bend = bend * t + slope
        slope = slope * t + value
        value = value * t + c[n]
    return value, slope, 2 * bend


@inline
def power_near(real: Coefficients, imag: Coefficients, t: float) -> tuple[float, float, float]:
    """The squared magnitude at `t`, its slope and its curvature."""
    a, a1, a2 = expand(real, t)
    b, b1, b2 = expand(imag, t)
    return a * a + b * b, 2 * (a * a1 + b * b1), 2 * (a1 * a1 + b1 * b1 + a * a2 + b * b2)
