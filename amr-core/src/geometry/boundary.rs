//! Names for the parts of a domain's boundary.

use crate::function::Function;
use glam::DVec3;

/// A side of a block, in the block's own frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Side {
    /// Low x.
    Left,
    /// High x.
    Right,
    /// Low y.
    Bottom,
    /// High y.
    Top,
    /// Low z.
    Back,
    /// High z.
    Front,
}

impl Side {
    /// All sides; the first `2 * dim` exist in `dim` dimensions.
    pub const ALL: [Side; 6] = [Side::Left, Side::Right, Side::Bottom, Side::Top, Side::Back, Side::Front];

    /// The axis that the side is normal to.
    pub fn axis(self) -> usize {
        self as usize / 2
    }

    /// Whether it is at the high end of that axis.
    pub fn is_high(self) -> bool {
        self as usize % 2 == 1
    }

    pub(crate) fn of(axis: usize, high: bool) -> Self {
        Self::ALL[2 * axis + usize::from(high)]
    }
}

/// One piece of the boundary.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize, serde::Deserialize)]
pub enum Surface {
    /// A side of the block with this index. A plain rectangle is block 0.
    Side(usize, Side),
    /// The body with this index.
    Body(usize),
}

/// A point on the boundary.
#[derive(Clone, Copy, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
pub struct Hit {
    /// Its world position.
    pub position: DVec3,
    /// The unit normal that points out of the fluid, in world coordinates.
    pub normal: DVec3,
    /// The piece that it lies on.
    pub surface: Surface,
}

/// A selection from the boundary, for a boundary condition or a report.
///
/// ```
/// # use amr_core::*;
/// let inlet = Boundary::from(Side::Left).when(|p: DVec3| f64::from(p.y > 1.0));
/// let hit = |y| Hit { position: y * DVec3::Y, normal: -DVec3::X, surface: Surface::Side(0, Side::Left) };
/// assert!(inlet.contains(&hit(1.5)) && !inlet.contains(&hit(0.5)));
/// ```
#[derive(Clone, Debug)]
pub struct Boundary {
    sides: Vec<Side>,
    block: Option<usize>,
    body: Option<usize>,
    condition: Option<Function>,
}

impl Boundary {
    /// These sides, of every block.
    pub fn sides(sides: impl IntoIterator<Item = Side>) -> Self {
        Self { sides: sides.into_iter().collect(), block: None, body: None, condition: None }
    }

    /// Every side, and no body.
    pub fn all() -> Self {
        Self::sides(Side::ALL)
    }

    /// The surface of the body with this index.
    pub fn body(index: usize) -> Self {
        Self { body: Some(index), ..Self::sides([]) }
    }

    /// Keeps the sides of one block.
    pub fn of_block(self, index: usize) -> Self {
        Self { block: Some(index), ..self }
    }

    /// Keeps the points where `condition` is not zero.
    pub fn when(self, condition: impl Into<Function>) -> Self {
        Self { condition: Some(condition.into()), ..self }
    }

    /// Whether the point is selected.
    pub fn contains(&self, hit: &Hit) -> bool {
        self.touches(hit.surface)
            && self.condition.as_ref().is_none_or(|c| c.at(hit.position, 0.0, &[]) != 0.0)
    }

    /// Whether any of the surface can be selected.
    pub fn touches(&self, surface: Surface) -> bool {
        match surface {
            Surface::Side(block, side) => self.sides.contains(&side) && self.block.is_none_or(|b| b == block),
            Surface::Body(body) => self.body == Some(body),
        }
    }

    pub(crate) fn condition(&self) -> Option<&Function> {
        self.condition.as_ref()
    }

    /// Whether a condition narrows the selection.
    pub fn is_conditional(&self) -> bool {
        self.condition.is_some()
    }
}

impl From<Side> for Boundary {
    fn from(side: Side) -> Self {
        Self::sides([side])
    }
}
