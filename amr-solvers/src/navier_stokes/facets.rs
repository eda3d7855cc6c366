//! The faces and the wall of a cut cell in three dimensions. The velocity over a face's aperture is taken as linear.

use super::NavierStokes;
use super::cut_cells::{Face, Sum};
use super::nodes::{Opening, node};
use super::wall::Point;
use amr_core::{Aperture, DVec3, Role, Tile};

/// Where the boundary crosses a face. The open part is on its left, seen from the face's high side.
pub(super) type Segment = [Point; 2];

/// An opening in three dimensions.
pub(super) fn face(equation: &NavierStokes, tile: &Tile, opening: &Opening) -> Face<Vec<Segment>> {
    let Opening { axis: a, at, .. } = *opening;
    let (layout, grid, across) = (tile.layout(), tile.grid(), [(a + 1) % 3, (a + 2) % 3]);
    let (index, roles) = (layout.index(at), tile.roles(a));
    let place = |index: usize| a * layout.size() + index;
    let Aperture { fraction: open, moment, crossings, .. } =
        Aperture::new(tile, a, at, |node| opening.has(node));
    let wall: Vec<_> =
        crossings.as_chunks().0.iter().map(|ends| ends.map(|end| Point::at(equation, &end))).collect();
    let mut flux = Sum::default();
    let neighbor = |d: usize, sense: isize| {
        let next = std::array::from_fn(|e| at[e] + if e == d { sense } else { 0 });
        opening.reaches(tile, next).then(|| layout.index(next))
    };
    // A face that lies in the boundary has its value from the condition.
    let corner = |n: isize| {
        std::array::from_fn(|d| at[d] + across.iter().position(|&e| e == d).map_or(0, |k| n >> k & 1))
    };
    let flush =
        || roles[index] == Role::Imposed && !(0..4).any(|n| tile.domain().is_interior(node(tile, corner(n))));
    if open < 1e-9 {
        return Face { open: 0.0, flux, wall };
    } else if wall.is_empty() && roles[index] != Role::Outside || flush() {
        flux.terms.push((place(index), if wall.is_empty() { 1.0 } else { open }));
    } else if opening.reaches(tile, at) {
        flux.terms.push((place(index), open));
        for d in across {
            if let Some(next) = neighbor(d, moment[d].signum() as isize) {
                flux.terms.extend([(place(next), moment[d].abs()), (place(index), -moment[d].abs())]);
            }
        }
    } else if let Some([p, q]) = wall.first() {
        // Between the wall and the deepest value beside the face.
        let (start, along, axis) =
            (crossings[0].offset, crossings[1].offset - crossings[0].offset, grid.frame.axes.col(a));
        let depth = |x: DVec3| along.cross(x - start)[a] / along.length();
        let on_wall = |x: DVec3| {
            let share = (along.dot(x - start) / along.length_squared()).clamp(-1.0, 2.0);
            axis.dot(p.velocity.lerp(q.velocity, if share.is_finite() { share } else { 0.0 }))
        };
        let beside = across.into_iter().flat_map(|d| [(d, -1), (d, 1)]);
        let beside =
            beside.filter_map(|(d, sense)| Some((neighbor(d, sense)?, sense as f64 * DVec3::AXES[d])));
        // Without a given velocity, the value beside the face stands for its own.
        let given =
            crossings.iter().filter_map(|end| end.hit).all(|hit| equation.velocity_at(&hit).is_some());
        flux.constant = open * on_wall(moment / open);
        let deep = beside.filter(|b| depth(b.1) > 0.25 || !given);
        if let Some((next, x)) = deep.max_by(|b, c| depth(b.1).total_cmp(&depth(c.1))) {
            let weight = open * if given { (depth(moment / open) / depth(x)).clamp(0.0, 1.0) } else { 1.0 };
            flux.terms.push((place(next), weight));
            flux.constant -= weight * on_wall(x);
        }
    }
    Face { open, flux, wall }
}

/// What leaves a cell through the boundary, which is a fan of triangles. `from` is a point in the cell's fluid.
pub(super) fn through_wall(
    equation: &NavierStokes,
    tile: &Tile,
    faces: &[(Opening, Face<Vec<Segment>>)],
    from: DVec3,
) -> f64 {
    let segments = || {
        faces.iter().flat_map(|(opening, face)| {
            face.wall.iter().map(|&[p, q]| if opening.sense() < 0 { [p, q] } else { [q, p] })
        })
    };
    if segments().flatten().all(|point| point.velocity == DVec3::ZERO) {
        return 0.0;
    }
    let (count, domain) = (2.0 * segments().count() as f64, tile.domain());
    let mean = |of: fn(Point) -> DVec3| segments().flatten().map(of).sum::<DVec3>() / count;
    let center = Point { position: mean(|p| p.position), velocity: mean(|p| p.velocity) };
    let usable = domain.is_interior(from);
    let between = |p: Point, q: Point| {
        let found =
            usable.then(|| domain.crossing(from, 3.0 * (p.position.midpoint(q.position) - from))).flatten();
        found.and_then(|(_, hit)| equation.velocity_at(&hit)).unwrap_or(p.velocity.midpoint(q.velocity))
    };
    // The rule of the edges' middles is exact for a quadratic.
    let through = |[p, q]: Segment| {
        let area = 0.5 * (q.position - p.position).cross(center.position - p.position);
        area.dot(between(p, q) + between(q, center) + between(center, p)) / 3.0
    };
    segments().map(through).sum()
}
