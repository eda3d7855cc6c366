//! Smooth problems on a square of side `L`, with data of size `A`, that several tests share.

/// With `speed = 0` it is Poisson's equation. `tall` stretches the square along y.
pub const SCALAR: &str = r#"
[parameters]
L = 1
A = 1
speed = 0
tall = 1
a = "2.3*x/L + 0.4"
b = "1.7*y/(L*tall) - 0.3"
solution = "A*sin(a)*cos(b)"
[domain]
min = [0, 0]
max = ["L", "L*tall"]
[equation]
kind = "convection-diffusion"
velocity = ["speed/L", "speed/(2*L)"]
diffusivity = 1
source = "((2.3^2 + (1.7/tall)^2)*solution + A*speed*(2.3*cos(a)*cos(b) - 0.85/tall*sin(a)*sin(b))) / L^2"
[[boundary]]
side = "all"
kind = "value"
value = "solution"
[exact]
phi = "solution"
"#;

/// Kovasznay's flow at Re 20, over one period.
pub const FLOW: &str = r#"
[parameters]
L = 1
A = 1
lambda = "10 - sqrt(100 + 4*pi^2)"
U = "A*(1 - exp(lambda*x/L)*cos(2*pi*y/L + 0.5))"
V = "A*lambda/(2*pi) * exp(lambda*x/L)*sin(2*pi*y/L + 0.5)"
[domain]
min = [0, 0]
max = ["L", "L"]
[equation]
kind = "navier-stokes"
viscosity = "A*L/20"
[[boundary]]
side = "all"
kind = "inflow"
velocity = ["U", "V"]
[exact]
u = "U"
v = "V"
"#;

/// Forced patches: two levels inside the square, one in its corner, and a turned one.
pub const INNER: &str = "refine=[{center=[0.5,0.5],size=[0.5,0.25],levels=2}]";
pub const CORNER: &str = "refine=[{center=[0.25,0.25],size=[0.5,0.5]}]";
pub const TURNED: &str = "refine=[{center=[0.5,0.5],size=[0.6,0.3],angle=30}]";
