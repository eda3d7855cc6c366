//! `/hierarchy/domain`: the blocks and the bodies.

use super::entries::bad;
use super::patches::SolidCells;
use crate::hdf::backend::Fault;
use crate::hdf::tree::{Attribute, Data, Group};
use amr_core::{Block, Body, DVec3, Domain};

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

/// Whether the file describes a body by the cells that it fills, and not by its shape.
pub(in crate::hdf) fn needs_solid(domain: &Domain) -> bool {
    !domain
        .bodies()
        .iter()
        .all(|body| matches!(body, Body::Box { .. } | Body::Ball { .. } | Body::Polygon(_)))
}

fn encode_body(body: &Body) -> Group {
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
            let flat = points.iter().flat_map(DVec3::to_array).collect();
            group.add_array("points", vec![points.len(), 3], Data::F64(flat));
            "polygon"
        }
        _ => "level-set",
    };
    group.set("shape", Attribute::Word(shape.into()));
    group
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
        "polygon" => {
            Body::Polygon(group.take_values("points")?.chunks_exact(3).map(DVec3::from_slice).collect())
        }
        "level-set" => {
            let solid = solid.clone();
            Body::LevelSet((move |point| f64::from(solid.contains(point))).into())
        }
        _ => return Err(bad("shape")),
    })
}
