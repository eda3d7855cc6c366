//! `/hierarchy/domain`: the blocks and the bodies.
//!
//! A body of a shape that release 1 lacks is stored as a level set, which that release reads from the cells that it
//! fills. Its shape is in the subgroup `exact`.

use super::entries::bad;
use super::patches::SolidCells;
use crate::hdf::backend::Fault;
use crate::hdf::tree::{Array, Attribute, Data, Group};
use amr_core::{Block, Body, DVec3, Domain, Polyhedron};

pub(super) fn encode(domain: &Domain) -> Group {
    let mut group = Group::default();
    group.set_count("dimension", domain.dim());
    group.set_counts("periodic", (0..3).map(|axis| domain.is_periodic(axis).into()));
    if domain.is_axisymmetric() {
        group.set("coordinates", Attribute::Word("axisymmetric".into()));
    }
    group.add_group("blocks", Group::numbered(domain.blocks().iter().map(encode_block)));
    group.add_group("bodies", Group::numbered(domain.bodies().iter().map(encode_body)));
    group
}

fn encode_block(block: &Block) -> Group {
    let mut group = Group::default();
    group.set_frame(&block.frame);
    group.set_vector("size", block.size);
    group
}

/// Whether the file describes a body by the cells that it fills.
pub(super) fn needs_solid(domain: &Domain) -> bool {
    !domain.bodies().iter().all(is_plain)
}

/// Whether the file describes a body by those cells alone.
pub(in crate::hdf) fn is_lost(body: &Body) -> bool {
    match body {
        Body::Outside(shape) => is_lost(shape),
        body => !is_plain(body) && !matches!(body, Body::Cylinder { .. } | Body::Polyhedron(_)),
    }
}

fn is_plain(body: &Body) -> bool {
    matches!(body, Body::Box { .. } | Body::Ball { .. } | Body::Polygon(_))
}

fn encode_body(body: &Body) -> Group {
    if is_plain(body) {
        return encode_shape(body);
    }
    let mut group = Group::default();
    group.set("shape", Attribute::Word("level-set".into()));
    if !is_lost(body) {
        group.add_group("exact", encode_shape(body));
    }
    group
}

fn encode_shape(body: &Body) -> Group {
    let mut group = Group::default();
    let shape = match body {
        Body::Box { min, max } => {
            group.set_vector("min", *min);
            group.set_vector("max", *max);
            "box"
        }
        Body::Ball { center, radius } => {
            group.set_vector("center", *center);
            group.set("radius", Attribute::Reals(vec![*radius]));
            "ball"
        }
        Body::Polygon(points) => {
            add_points(&mut group, points);
            "polygon"
        }
        Body::Cylinder { from, to, radius } => {
            group.set_vector("from", *from);
            group.set_vector("to", *to);
            group.set("radius", Attribute::Reals(vec![*radius]));
            "cylinder"
        }
        Body::Polyhedron(polyhedron) => {
            add_points(&mut group, polyhedron.vertices());
            let corners = polyhedron.triangles().as_flattened().iter().map(|&n| n.cast_signed()).collect();
            group.add_array("triangles", vec![polyhedron.triangles().len(), 3], Data::I32(corners));
            "polyhedron"
        }
        Body::Outside(shape) => {
            group.add_group("of", encode_shape(shape));
            "outside"
        }
        _ => "level-set",
    };
    group.set("shape", Attribute::Word(shape.into()));
    group
}

fn add_points(group: &mut Group, points: &[DVec3]) {
    group.add_array(
        "points",
        vec![points.len(), 3],
        Data::F64(points.iter().flat_map(DVec3::to_array).collect()),
    );
}

fn take_points(group: &mut Group) -> Result<Vec<DVec3>, Fault> {
    Ok(group.take_values("points")?.chunks_exact(3).map(DVec3::from_slice).collect())
}

pub(super) fn dimension(group: &Group) -> Result<usize, Fault> {
    Some(group.count("dimension")?).filter(|dim| (1..=3).contains(dim)).ok_or_else(|| bad("dimension"))
}

pub(super) fn decode(mut group: Group, solid: &SolidCells) -> Result<Domain, Fault> {
    let dim = dimension(&group)?;
    let blocks = group.take_group("blocks")?.into_numbered()?;
    let mut domain =
        Domain::union(dim, blocks.iter().map(|b| decode_block(b, dim)).collect::<Result<_, _>>()?);
    for body in group.take_group("bodies")?.into_numbered()? {
        domain = domain.body(decode_body(body, solid)?);
    }
    if group.word("coordinates").is_ok_and(|word| word == "axisymmetric") {
        domain = domain.axisymmetric();
    }
    let periodic = group.counts("periodic")?;
    Ok((0..3).filter(|&axis| periodic[axis] != 0).fold(domain, Domain::periodic))
}

fn decode_block(group: &Group, dim: usize) -> Result<Block, Fault> {
    let mut block = Block::new(DVec3::ZERO, group.lengths("size", dim)?, 0.0, DVec3::Z);
    block.frame = group.frame()?;
    Ok(block)
}

fn decode_body(mut group: Group, solid: &SolidCells) -> Result<Body, Fault> {
    Ok(match group.word("shape")? {
        "box" => Body::Box { min: group.vector("min")?, max: group.vector("max")? },
        "ball" => Body::Ball { center: group.vector("center")?, radius: group.reals::<1>("radius")?[0] },
        "polygon" => Body::Polygon(take_points(&mut group)?),
        "cylinder" => {
            let [radius] = group.reals("radius")?;
            Body::Cylinder { from: group.vector("from")?, to: group.vector("to")?, radius }
        }
        "polyhedron" => {
            let Some(Array { data: Data::I32(corners), .. }) = group.arrays.remove("triangles") else {
                return Err(bad("triangles"));
            };
            let triangles = corners.as_chunks().0.iter().map(|corners| corners.map(i32::cast_unsigned));
            Body::Polyhedron(Polyhedron::indexed(take_points(&mut group)?, triangles.collect())?)
        }
        "outside" => decode_body(group.take_group("of")?, solid)?.outside(),
        "level-set" if group.groups.contains_key("exact") => decode_body(group.take_group("exact")?, solid)?,
        "level-set" => {
            let solid = solid.clone();
            Body::LevelSet((move |point| f64::from(solid.contains(point))).into())
        }
        _ => return Err(bad("shape")),
    })
}
