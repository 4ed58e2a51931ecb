//! What ImageJ, OME and tifffile say about a stack in the description of its first page.

use super::super::{Spacing, convertible, slice::Slice, unsupported};
use crate::Result;

pub(super) struct Description<'a>(pub &'a str);

impl<'a> Description<'a> {
    /// The value of a line such as `images=50`.
    fn imagej(&self, key: &str) -> Option<&'a str> {
        let mut lines = self.0.lines().filter(|_| self.0.starts_with("ImageJ="));
        lines.find_map(|line| line.strip_prefix(key)?.strip_prefix('='))
    }

    /// The value of an attribute such as `SizeZ="50"`.
    fn ome(&self, key: &str) -> Option<&'a str> {
        self.0.split_once("<OME")?.1.split_once(&format!(" {key}=\""))?.1.split('"').next()
    }

    /// The array's shape in `{"shape": [50, 40, 30]}`.
    fn shape(&self) -> Option<Vec<usize>> {
        let mut json: serde_json::Value = serde_json::from_str(self.0).ok()?;
        serde_json::from_value(json.get_mut("shape")?.take()).ok()
    }

    /// The letters in `{"axes": "ZYX"}`, if they put x, y and z in another order than that.
    fn turned_axes(&self) -> Option<String> {
        let json: serde_json::Value = serde_json::from_str(self.0).ok()?;
        let axes = json.get("axes")?.as_str()?.to_uppercase();
        let is_usual = axes.chars().filter(|letter| "XYZ".contains(*letter)).rev().is_sorted();
        (!is_usual).then_some(axes)
    }

    /// Whether tifffile saved a NumPy array here.
    pub fn is_array(&self) -> bool {
        self.shape().is_some()
    }

    /// The number of slices, if stated. Writers call the third axis by any name, but a fourth one
    /// would interleave several volumes.
    pub fn slices(&self, slice: &Slice) -> Result<Option<usize>> {
        if let Some(axes) = self.turned_axes() {
            let load = "tifffile.imread(FILE).transpose(ORDER_OF_Z_Y_X)";
            return Err(convertible(format_args!("a stack with the axes {axes}"), load));
        }
        let imagej = ["channels", "slices", "frames"].map(|key| self.imagej(key));
        let ome =
            ["SizeC", "SizeZ", "SizeT"].map(|key| self.ome(key).filter(|_| slice.channels == 1));
        let mut axes: Vec<usize> =
            imagej.iter().chain(&ome).flatten().flat_map(|n| n.parse()).collect();
        if let Some(shape) = self.shape() {
            axes = shape.into_iter().filter(|&n| n > 1).collect();
            let within_page =
                [slice.width, slice.height, slice.channels].into_iter().filter(|&n| n > 1);
            axes.truncate(axes.len().saturating_sub(within_page.count()));
        }
        axes.retain(|&n| n > 1);
        if axes.len() > 1 {
            return Err(unsupported("a stack with several channels or times"));
        }
        Ok(self.imagej("images").and_then(|n| n.parse().ok()).or(axes.pop()))
    }

    /// `pixel` holds the edges that the resolution tags give. Those tags' own unit is passed over:
    /// it is the size of a print.
    pub fn spacing(&self, pixel: Option<[f64; 2]>, is_stack: bool) -> Option<Spacing> {
        let ome = |suffix| ["X", "Y", "Z"].map(|a| self.ome(&format!("PhysicalSize{a}{suffix}")));
        let edges: Vec<f64> =
            ome("").iter().map_while(|edge| edge.as_ref()?.parse().ok()).collect();
        if !edges.is_empty() {
            let (units, stated) = (ome("Unit"), |units: &[Option<_>]| !units.contains(&None));
            let spacing = Spacing::new(&edges, &units.map(|unit| unit.unwrap_or("um")));
            return spacing.map(|spacing| spacing.binding(stated(&units)));
        }
        let unit = self.imagej("unit").unwrap_or_default();
        let units = ["unit", "yunit", "zunit"].map(|key| self.imagej(key).unwrap_or(unit));
        // ImageJ leaves the spacing of a calibrated stack out when it is 1.
        let implied = (is_stack && Spacing::is_unit(unit)).then_some(1.0);
        let stated = self.imagej("spacing").and_then(|depth| depth.parse().ok());
        let depth = stated.or(implied);
        // It also cuts the resolution to millionths, which is coarse where an edge is thousands.
        let uncut = |edge: f64| match depth {
            Some(depth)
                if units == [unit; 3] && (1.0 / depth - 1.0 / edge).abs() < 1e-6 && edge < 1e5 =>
            {
                depth
            }
            _ => edge,
        };
        let edges: Vec<_> = pixel?.map(uncut).into_iter().chain(depth).collect();
        Some(Spacing::new(&edges, &units)?.guessed(depth != stated))
    }
}
