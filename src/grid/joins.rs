//! Naming a host's panels from the way that they join, which no stretching or turning of the sphere changes.

use std::array::from_fn;

use super::panels::{Frame, Panels, SignedAxis};

type Vector = [f64; 3];

/// A corner of the cube, as ±1 along x, y and z.
type Vertex = [i32; 3];

/// The ends of i and of j at which a panel's corners lie. Corner `k` of a panel is number `4 * panel + k` of the 24.
const ENDS: [[i32; 2]; 4] = [[-1, -1], [1, -1], [-1, 1], [1, 1]];

/// For each of the 24 corners, the first that lies at the same place.
type Joins = [usize; 24];

/// Panels that join as the host's do, or `None` if its cells make no cube. `centre(panel, i, j)` is a unit vector.
pub fn panels(n: usize, centre: impl Fn(usize, usize, usize) -> Vector) -> Option<Panels> {
    if (0..6).any(|panel| is_folded(n, |i, j| centre(panel, i, j))) {
        return None;
    }
    let joins = measure(n, &centre);
    let is_right_handed = volume(centre(0, 0, 0), centre(0, 1, 0), centre(0, 0, 1)) > 0.0;
    let custom = Panels::Custom(unfold(&joins, [1, 2, if is_right_handed { 3 } else { -3 }]));
    let fits = |panels: &Panels| panels.check().is_ok() && predict(panels.frames()) == joins;
    Panels::NAMED.into_iter().chain([custom]).find(fits)
}

/// Whether the cells of a panel fail to turn the same way everywhere.
fn is_folded(n: usize, centre: impl Fn(usize, usize) -> Vector) -> bool {
    let turn = |(j, i)| volume(centre(i, j), centre(i + 1, j), centre(i, j + 1));
    let first = turn((0, 0));
    ndarray::indices((n - 1, n - 1)).into_iter().any(|cell| turn(cell) * first <= 0.0)
}

/// How the host's panels join.
fn measure(n: usize, centre: impl Fn(usize, usize, usize) -> Vector) -> Joins {
    // Each corner lies half a cell beyond the last centre of the panel's diagonal.
    let corners: [(Vector, f64); 24] = from_fn(|corner| {
        let [last, next] = [0, 1].map(|depth| {
            let [i, j] = ENDS[corner % 4].map(|end| if end < 0 { depth } else { n - 1 - depth });
            centre(corner / 4, i, j)
        });
        let place: Vector = from_fn(|axis| 1.5 * last[axis] - 0.5 * next[axis]);
        (place.map(|part| part / dot(place, place).sqrt()), distance(last, next))
    });
    first_alike(corners, |(a, diagonal_a), (b, diagonal_b)| distance(a, b) < 0.75 * diagonal_a.min(diagonal_b))
}

/// How panels with these frames join.
fn predict(frames: [Frame; 6]) -> Joins {
    first_alike(from_fn(|corner| vertex(frames[corner / 4], corner % 4)), |a, b| a == b)
}

fn first_alike<T: Copy>(corners: [T; 24], are_alike: impl Fn(T, T) -> bool) -> Joins {
    from_fn(|corner| (0..corner).find(|&other| are_alike(corners[other], corners[corner])).unwrap_or(corner))
}

/// The frames that follow from the `first` panel's, if the `joins` are those of a cube.
fn unfold(joins: &Joins, first: Frame) -> [Frame; 6] {
    let place = |corner: usize| {
        if joins[corner] < 4 {
            return vertex(first, joins[corner]);
        }
        // One edge leads from any other corner to the first panel. Flipping a bit moves along an edge.
        let here = (0..24).filter(|&other| joins[other] == joins[corner]);
        let across = here.flat_map(|other| [joins[other ^ 1], joins[other ^ 2]]).find(|&next| next < 4);
        vertex([-first[0], first[1], first[2]], across.unwrap_or(0))
    };
    from_fn(|panel| {
        let [low, along_i, along_j, high] = from_fn(|k| place(4 * panel + k));
        [axis_between(low.map(|part| -part), high), axis_between(low, along_i), axis_between(low, along_j)]
    })
}

fn vertex(frame: Frame, corner: usize) -> Vertex {
    let mut vertex = [0; 3];
    for (axis, end) in frame.into_iter().zip([1, ENDS[corner][0], ENDS[corner][1]]) {
        vertex[axis.unsigned_abs() as usize - 1] = end * axis.signum();
    }
    vertex
}

/// The axis that leads from one vertex to its neighbour, or 0 if they are the same.
fn axis_between(from: Vertex, to: Vertex) -> SignedAxis {
    (0..3).find(|&axis| from[axis] != to[axis]).map_or(0, |axis| (axis as i32 + 1) * to[axis])
}

fn dot(a: Vector, b: Vector) -> f64 {
    a[0] * b[0] + a[1] * b[1] + a[2] * b[2]
}

/// Positive if the three run anticlockwise, seen from above.
fn volume(a: Vector, b: Vector, c: Vector) -> f64 {
    dot(a, [b[1] * c[2] - b[2] * c[1], b[2] * c[0] - b[0] * c[2], b[0] * c[1] - b[1] * c[0]])
}

fn distance(a: Vector, b: Vector) -> f64 {
    let gap = from_fn(|axis| a[axis] - b[axis]);
    dot(gap, gap).sqrt()
}
