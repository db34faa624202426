"""The integrals between triangles that touch or nearly do. Lengths are in wavelengths.

Only the first two terms of cos(kR)/R, S = 1/R - k^2 R/2, are too rough for a fixed rule. Over the
source triangle they have closed forms; the test triangle is halved until the result is smooth on
each piece.
"""

import math

from forward_models._numerics.compiling import inline
from forward_models.fullwave.quadrature import SMOOTH_RULE, TOUCHING_RULE
from forward_models.model import Real

Vector = tuple[float, float, float]
Triangle = tuple[Vector, Vector, Vector]

_HALF_K2 = 2 * math.pi**2
_SMOOTH_SIDE = 1.25  # a piece's longest side, over its distance from the source's rim
_TOUCHING_SIDE = 4.0  # a touching piece's longest side, over the narrower triangle's width
_SMALLEST_SIDE = 1 / 64  # of the test triangle's: bounds the work on slivers
STACK_SHAPE = (64, 3, 3)


@inline
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@inline
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@inline
def triangle(corners: Real, index: int) -> Triangle:
    return (
        (corners[index, 0, 0], corners[index, 0, 1], corners[index, 0, 2]),
        (corners[index, 1, 0], corners[index, 1, 1], corners[index, 1, 2]),
        (corners[index, 2, 0], corners[index, 2, 1], corners[index, 2, 2]),
    )


@inline
def _cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@inline
def _times(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@inline
def _norm(a: Vector) -> float:
    return math.sqrt(dot(a, a))


@inline
def _blend(t: Triangle, a: float, b: float, c: float) -> Vector:
    return (
        a * t[0][0] + b * t[1][0] + c * t[2][0],
        a * t[0][1] + b * t[1][1] + c * t[2][1],
        a * t[0][2] + b * t[1][2] + c * t[2][2],
    )


@inline
def _sides(t: Triangle) -> Triangle:
    """Side i lies opposite corner i."""
    return minus(t[2], t[1]), minus(t[0], t[2]), minus(t[1], t[0])


@inline
def _lengths(t: Triangle) -> Vector:
    return _norm(t[0]), _norm(t[1]), _norm(t[2])


@inline
def _width(t: Triangle) -> float:
    sides = _sides(t)
    return _norm(_cross(sides[0], sides[1])) / max(_lengths(sides))


@inline
def _segment_distance(point: Vector, start: Vector, side: Vector) -> float:
    offset = minus(point, start)
    along = min(max(dot(offset, side) / dot(side, side), 0.0), 1.0)
    return _norm(minus(offset, _times(side, along)))


@inline
def _along_side(
    to_start: Vector, near: float, far: float, tangent: Vector, length: float
) -> Vector:
    """The line integrals of 1/R, R and R^3 along a side whose ends are `near` and `far` away."""
    start = dot(to_start, tangent)
    end = start + length
    across = _cross(to_start, tangent)
    square = dot(across, across)
    # R - |s| is written as d^2 / (R + |s|), which does not cancel beside the line.
    before = near + start if start > 0 else square / (near - start)
    after = far - end if end < 0 else square / (far + end)
    inverse = math.log1p(2 * length / max(before + after, 1e-300))
    first = (end * far - start * near + square * inverse) / 2
    return inverse, first, (end * far**3 - start * near**3 + 3 * square * first) / 4


@inline
def _add_piece(
    test: Triangle, piece: Triangle, share: float, rule: Real, source: Triangle, moments: Real
) -> None:
    """Add the part of the moments from `piece`, given in the test triangle's coordinates."""
    sides = _sides(source)
    lengths = _lengths(sides)
    normal = _cross(sides[0], sides[1])
    twice_area = _norm(normal)
    normal = _times(normal, 1 / twice_area)
    tangents = (
        _times(sides[0], 1 / lengths[0]),
        _times(sides[1], 1 / lengths[1]),
        _times(sides[2], 1 / lengths[2]),
    )
    outward = _cross(tangents[0], normal), _cross(tangents[1], normal), _cross(tangents[2], normal)
    for n in range(len(rule)):
        shape = _blend(piece, rule[n, 0], rule[n, 1], rule[n, 2])
        point = _blend(test, shape[0], shape[1], shape[2])
        to = minus(source[0], point), minus(source[1], point), minus(source[2], point)
        r = _lengths(to)
        inside = dot(to[1], outward[0]), dot(to[2], outward[1]), dot(to[0], outward[2])
        a = _along_side(to[1], r[1], r[2], tangents[0], lengths[0])
        b = _along_side(to[2], r[2], r[0], tangents[1], lengths[1])
        c = _along_side(to[0], r[0], r[1], tangents[2], lengths[2])
        inverse = dot(inside, (a[0], b[0], c[0]))
        height = abs(dot(to[0], normal))
        if height > 1e-12 * lengths[0]:  # less the height times the solid angle
            dots = dot(to[1], to[2]), dot(to[2], to[0]), dot(to[0], to[1])
            inverse -= (
                2 * height * math.atan2(height * twice_area, r[0] * r[1] * r[2] + dot(dots, r))
            )
        scalar = inverse - _HALF_K2 * (height**2 * inverse + dot(inside, (a[1], b[1], c[1]))) / 3
        third = _HALF_K2 / 3
        vector = _blend(outward, a[1] - third * a[2], b[1] - third * b[2], c[1] - third * c[2])
        weight = share * rule[n, 3] * 2 / twice_area**2
        for j in range(3):
            value = weight * lengths[j] * (inside[j] * scalar - dot(outward[j], vector))
            for i in range(3):
                moments[i, j] += shape[i] * value


@inline
def rough_moments(test: Triangle, source: Triangle, stack: Real, moments: Real) -> None:
    """Set moments[i, j] to the mean of l_i(r) l_j(r') S, for barycentric coordinates l.

    `stack` is scratch space of `STACK_SHAPE`.
    """
    touching = False
    for i in range(3):
        for j in range(3):
            touching |= _norm(minus(test[i], source[j])) == 0
            moments[i, j] = 0.0
            stack[0, i, j] = i == j
    rim = _sides(source)
    smallest = _SMALLEST_SIDE * max(_lengths(_sides(test)))
    if touching:
        smallest = max(4 * smallest, _TOUCHING_SIDE * min(_width(test), _width(source)))
    top = 0
    while top >= 0:
        piece = triangle(stack, top)
        a, b, c = piece
        corners = _blend(test, *a), _blend(test, *b), _blend(test, *c)
        centre = _blend(corners, 1 / 3, 1 / 3, 1 / 3)
        clearance = min(
            _segment_distance(centre, source[1], rim[0]),
            _segment_distance(centre, source[2], rim[1]),
            _segment_distance(centre, source[0], rim[2]),
        )
        lengths = _lengths(_sides(corners))
        longest = max(lengths)
        smooth = longest < _SMOOTH_SIDE * clearance
        if smooth or longest <= smallest:
            rule = TOUCHING_RULE if touching and not smooth else SMOOTH_RULE
            _add_piece(test, piece, abs(dot(a, _cross(b, c))), rule, source, moments)
            top -= 1
            continue
        apex = 0 if lengths[0] == longest else 1 if lengths[1] == longest else 2
        left, right = (apex + 1) % 3, (apex + 2) % 3
        for x in range(3):
            middle = (stack[top, left, x] + stack[top, right, x]) / 2
            stack[top + 1, apex, x] = stack[top, apex, x]
            stack[top + 1, left, x] = stack[top, left, x]
            stack[top + 1, right, x] = stack[top, left, x] = middle
        top += 1


@inline
def sampled_rough_moments(points: Real, test: int, source: int, moments: Real) -> None:
    """What the smooth rule makes of the same moments, leaving out points that coincide."""
    for i in range(3):
        for j in range(3):
            moments[i, j] = 0.0
    for a in range(len(SMOOTH_RULE)):
        here = points[a, 0, test], points[a, 1, test], points[a, 2, test]
        for b in range(len(SMOOTH_RULE)):
            there = points[b, 0, source], points[b, 1, source], points[b, 2, source]
            r = _norm(minus(here, there))
            if r > 0:
                value = SMOOTH_RULE[a, 3] * SMOOTH_RULE[b, 3] * (1 / r - _HALF_K2 * r)
                for i in range(3):
                    for j in range(3):
                        moments[i, j] += SMOOTH_RULE[a, i] * SMOOTH_RULE[b, j] * value
