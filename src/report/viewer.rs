//! The page's 3-D view: its controls, the scenes as data, and the scripts that draw them.

use super::picture::Pictured;
use crate::Result;
use crate::artifact::picture::{SCENE, Scene};
use crate::artifact::raster::{self, PRESSURE, hex};
use maud::{Markup, PreEscaped, html};
use serde_json::json;

const SCRIPTS: [&str; 4] = [
    concat!(
        "/* twgl.js 7.0.0\n",
        include_str!("../../assets/twgl/LICENSE.md"),
        "*/\n",
        include_str!("../../assets/twgl/twgl-full.min.js")
    ),
    include_str!("../../assets/shaders.js"),
    include_str!("../../assets/renderer.js"),
    include_str!("../../assets/viewer.js"),
];

/// The bytes of scenes that a page may hold.
const ROOM: u64 = 32 << 20;

/// The rising indices of the volumes that get a view. They take the room in the given `order`.
pub fn chosen(volumes: &[Pictured], order: &[usize]) -> Vec<usize> {
    let (mut chosen, mut used) = (Vec::new(), 0);
    for &i in order.iter().filter(|&&i| volumes[i].picture.scene.is_some()) {
        used += volumes[i].bytes(SCENE);
        if used > ROOM {
            break;
        }
        chosen.push(i);
    }
    chosen.sort_unstable();
    chosen
}

/// `None` if no volume has anything to show.
pub fn section(volumes: &[Pictured], chosen: &[usize]) -> Result<Option<Markup>> {
    let scene = |&i: &usize| Some((&volumes[i], volumes[i].picture.scene.as_ref()?));
    let scenes: Vec<_> = chosen.iter().filter_map(scene).collect();
    let all = volumes.iter().filter(|volume| volume.picture.scene.is_some()).count();
    let lacking = volumes.iter().any(Pictured::lacks_flow).then(|| html! { p.aside {
        "An earlier release cached a DNS of this run without its flow. To draw that, repeat it with "
        code { "--force" } " and the name of its step."
    } });
    if scenes.is_empty() {
        return Ok(lacking);
    }
    let has_cells = scenes.iter().any(|(_, scene)| scene.cells.is_some());
    let has_network = scenes.iter().any(|(_, scene)| scene.streamlines.is_none());
    let stops = (0..=16).map(|i| hex(raster::colour(PRESSURE, f64::from(i) / 16.0)));
    let ramp = stops.collect::<Vec<_>>().join(",");
    Ok(Some(html! {
        @if let Some(lacking) = lacking { (lacking) }
        @if all > scenes.len() { p.aside {
            "The page has room for " (scenes.len()) " of " (all) " volumes. To see another, run its \
            case alone: its results are cached."
        } }
        .controls {
            label hidden[scenes.len() == 1] {
                "Volume "
                select #volume { @for (volume, _) in &scenes { option { (volume.report.node.place) } } }
            }
            label hidden[!has_cells] { input #cells type="checkbox" checked; " Darcy cells" }
            label hidden[!has_network] { input #network type="checkbox" checked; " Network" }
            label hidden[!has_network] { input #isolated type="checkbox"; " Pores without flow" }
            label { "Cut along " select #cut-axis { option { "x" } option { "y" } option { "z" } } }
            input #cut type="range" min="0" max="1" step="any" value="0.5"
                aria-label="Place of the cut";
            label hidden[!has_cells] { input #cut-network type="checkbox"; " Cut the network too" }
            button #reset type="button" { "Reset" }
        }
        #stage data-ramp=(ramp) {
            canvas #canvas tabindex="0"
                aria-label="3-D view. The arrow keys rotate it, and plus and minus zoom." {}
            .key { "outlet 0" i style={"background:linear-gradient(90deg," (ramp) ")"} {} "1 inlet" }
        }
        p.aside { span #about { "The 3-D view needs JavaScript and WebGL 2." } }
        p.aside { "Drag to rotate. After a click, the wheel zooms. Colour is pressure." }
        @for (volume, scene) in &scenes {
            script.scene type="application/octet-stream"
                data-layout=(json!({ "scene": scene, "axes": volume.axes(),
                    "voxel": volume.picture.voxel.metres() }))
                data-about=(about(scene)) { (PreEscaped(volume.base64(SCENE)?)) }
        }
        @for script in SCRIPTS { script { (PreEscaped(script)) } }
    }))
}

fn about(scene: &Scene) -> String {
    if let Some(lines) = scene.streamlines {
        return format!(
            "Streamlines: {lines}. Each carries the same share of the flow from the inlet, so they \
             crowd along the paths that carry most."
        );
    }
    let count = |[shown, all]: [usize; 2]| {
        if shown < all { format!("{shown} of {all}") } else { all.to_string() }
    };
    let cells = match (scene.cells, scene.step) {
        (None, _) => String::new(),
        (_, 1) => " Darcy cells are drawn where they carry flow, up to the cut.".into(),
        (_, step) => format!(" Darcy cells that carry flow are sampled every {step} voxels."),
    };
    format!(
        "Pores: {}. Throats: {}. Pores are spheres of their inscribed radius, and throats are \
         cylinders of half theirs.{cells}",
        count(scene.pores),
        count(scene.throats)
    )
}
