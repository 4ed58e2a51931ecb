//! Calibrates a small rock with the library alone: no YAML and no cache.

use micrite::calibration;
use micrite::flow::{Phase, Rock, Sides, Walls, dns, hybrid, watershed};
use micrite::image::{Image, Size};

fn main() -> micrite::Result<()> {
    // A square channel along x, in microporous rock.
    let size = Size([40, 24, 24]);
    let in_channel =
        |i: usize| (9..15).contains(&(i / 40 % 24)) && (9..15).contains(&(i / 40 / 24));
    let image = Image::new(size, (0..size.voxels()).map(|i| u8::from(!in_channel(i))).collect())?;
    let phases = vec![Phase::Pore, Phase::Darcy { porosity: 0.3, permeability: "50 mD".parse()? }];
    let voxel = "4 um".parse()?;
    let rock = Rock::new(image, voxel, phases)?;

    // The network and its reference must have the same walls.
    let network = watershed::extract_with(&rock, Walls::Smooth, Sides::Wall)?;
    let mut stokes = dns::Params::default();
    stokes.walls = Walls::Smooth;

    let mut params = hybrid::Params::default();
    let model = hybrid::solve_macro(&network, voxel, &params)?.permeability;
    let reference = dns::solve(&rock, &stokes)?.permeability;
    params.lambda = calibration::fit_lambda(model, reference).unwrap_or(1.0);

    let k = hybrid::solve(&rock, &network, &params)?.permeability;
    println!("λ₀ = {:.3}, k = {:.1} mD", params.lambda, k.millidarcy());
    Ok(())
}
