//! Conduction through materials that meet. Across each interface φ and Γ ∂φ/∂n are continuous.

use crate::dice::Dice;
use crate::sheet::{Sheet, axis, turned};
use crate::stage::{Stage, heading};
use crate::transport::Transport;
use amr_core::DVec3;
use std::f64::consts::{FRAC_PI_2, TAU};

/// How many pairs of points mark an interface.
const MARKS: i32 = 1000;

pub(super) fn jump(dice: &mut Dice) -> Transport {
    let (stage, contrast) = (Stage::sometimes_line(dice, 0.2), dice.magnitude(2.0, 1e4));
    if stage.dim == 2 && dice.chance(0.4) {
        inclusion(dice, stage, contrast)
    } else {
        layers(dice, stage, contrast)
    }
}

fn astride(stage: Stage, at: DVec3, normal: DVec3) -> [DVec3; 2] {
    [-1e-8, 1e-8].map(|gap| stage.to_world(at + gap * normal))
}

/// Two to four layers, along the axes or slanted. Either they are heated evenly, and φ = g(S) is a parabola in each;
/// or there is no source, and φ = g(S) cos(mQ + θ) with g″ = m²g.
fn layers(dice: &mut Dice, stage: Stage, contrast: f64) -> Transport {
    let focus = stage.point(dice, 0.2);
    let angle = match stage.dim == 2 && dice.chance(0.3) {
        true => dice.pick(&[0.0, 1.0, 2.0, 3.0]) * FRAC_PI_2,
        false => stage.direction(dice),
    };
    let mut conductivities = dice.pick(&[[1.0, contrast], [contrast, 1.0]]).to_vec();
    // Where each layer's formula is counted from. The first two share their interface.
    let mut starts = vec![0.0, 0.0];
    for k in 2..dice.pick(&[2, 2, 3, 4]) {
        let other = dice.magnitude(1.0, contrast);
        conductivities.push(dice.pick(&[conductivities[k - 2], other]));
        starts.push(starts[k - 1] + dice.magnitude(3e-3, 0.3));
    }
    let heated = stage.dim == 1 || dice.chance(0.4);
    let (m, heat) = if heated { (0.0, dice.between(1.0, 4.0)) } else { (dice.between(0.5, 3.0), 0.0) };
    // g and Γg′, carried from one interface to the next.
    let (mut g, mut flux) = (if heated { 0.0 } else { dice.between(-1.0, 1.0) }, dice.between(-1.0, 1.0));
    let mut pieces = Vec::new();
    for (layer, (&k, &start)) in conductivities.iter().zip(&starts).enumerate() {
        let (d, slope) = (format!("(S - {start:?})"), flux / k);
        let depth = starts.get(layer + 1).map_or(0.0, |next| next - start);
        if heated {
            let value = format!("({g:?}) + ({slope:?})*{d} - heat/(2*{k:?})*{d}^2");
            pieces.push([format!("{k:?}"), value, format!("({slope:?}) - heat/{k:?}*{d}")]);
            (g, flux) = (g + (slope - 0.5 * heat / k * depth) * depth, flux - heat * depth);
        } else {
            let value = format!("({g:?})*cosh(m*{d}) + ({slope:?})/m*sinh(m*{d})");
            pieces.push([
                format!("{k:?}"),
                value,
                format!("({g:?})*m*sinh(m*{d}) + ({slope:?})*cosh(m*{d})"),
            ]);
            let (sinh, cosh) = ((m * depth).sinh(), (m * depth).cosh());
            (g, flux) = (g * cosh + slope / m * sinh, k * g * m * sinh + flux * cosh);
        }
    }
    let mut sheet = Sheet::new(stage, focus);
    sheet.turn(angle);
    sheet.numbers(&[("m", m), ("heat", heat), ("theta", if heated { 0.0 } else { dice.angle() })]);
    for (part, name) in ["k", "g", "slope"].into_iter().enumerate() {
        let choose = |below: String, (piece, start): (&[String; 3], &f64)| {
            format!("if(S < {start:?}, {below}, {})", piece[part])
        };
        sheet.define(name, &pieces.iter().zip(&starts).skip(1).fold(pieces[0][part].clone(), choose));
    }
    sheet.numbers(&[("gain", 1.0 / sheet.range("g*cos(m*Q + theta)"))]);

    let (normal, reach) = (axis(angle), if stage.dim == 2 { MARKS / 2 } else { 0 });
    let step = DVec3::Z.cross(normal) * 2.0 * stage.extent.length() / f64::from(MARKS);
    let line = |&start: &f64| {
        (-reach..=reach).map(move |k| astride(stage, focus + start * normal + f64::from(k) * step, normal))
    };
    let about = format!("layers {conductivities:.0?} at {:.0}° heat {heat:.1}", angle.to_degrees());
    let gradient = turned("gain*slope*cos(m*Q + theta)", "-gain*g*m*sin(m*Q + theta)");
    Transport {
        interface: starts[1..].iter().flat_map(line).collect(),
        ..Transport::new(&sheet, ["gain*g*cos(m*Q + theta)", "k", "gain*heat"], focus, about)
    }
    .with_gradient(&sheet, &gradient)
}

/// A disc of radius a and conductivity k in a uniform gradient: φ = S (1 + βa²/r²) outside and S (1 + β) inside, with
/// β = (1 − k)/(1 + k). Half the time the disc is heated too, which adds a parabola inside and a logarithm outside.
fn inclusion(dice: &mut Dice, stage: Stage, contrast: f64) -> Transport {
    let (center, radius) = (stage.point(dice, 0.32), dice.magnitude(0.02, 0.3));
    let k = dice.pick(&[contrast, 1.0 / contrast]);
    let heat = dice.pick(&[0.0, 0.5]) / (radius * radius * (0.25 / k + 0.5));
    let mut sheet = Sheet::new(stage, center);
    sheet.turn(dice.angle());
    sheet.numbers(&[("a", radius), ("k", k), ("beta", (1.0 - k) / (1.0 + k)), ("heat", heat)]);
    sheet.define("inside", "R2 < a^2");
    sheet.define("factor", "1 + beta*if(inside, 1, a^2/R2)");
    sheet.define("radial", "if(inside, -heat/(2*k), -2*beta*a^2*S/R2^2 - heat*a^2/(2*R2))");
    let solution = "S*factor + heat*if(inside, (a^2 - R2)/(4*k), -a^2/4*log(R2/a^2))";
    let normals = (0..MARKS).map(|k| heading(TAU * f64::from(k) / f64::from(MARKS)));
    let focus = center + radius * heading(dice.angle());
    let about = format!("disc radius {radius:.3} conductivity {k:.1e} heat {heat:.1e}");
    Transport {
        interface: normals.map(|normal| astride(stage, center + radius * normal, normal)).collect(),
        ..Transport::new(&sheet, [solution, "if(inside, k, 1)", "if(inside, heat, 0)"], focus, about)
    }
    .with_gradient(&sheet, &turned("factor + radial*S", "radial*Q"))
}
