//! VTK's XML files with raw appended data: an image that is streamed, and a network.

use crate::Result;
use crate::error::IoContext;
use crate::image::{Region, Size};
use crate::units::{Axis, Length};
use bytemuck::{Pod, cast_slice, cast_slice_mut};
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::path::Path;

const CONDITIONS: &str = r#"<FieldData>
<DataArray type="Float64" Name="pressure_drop_Pa" NumberOfTuples="1" format="ascii">1</DataArray>
<DataArray type="Float64" Name="viscosity_Pa_s" NumberOfTuples="1" format="ascii">1</DataArray>
</FieldData>"#;

const TAIL: &[u8] = b"\n</AppendedData>\n</VTKFile>\n";

pub trait Number: Pod {
    const TYPE: &str;
}

macro_rules! numbers {
    ($($rust:ty = $vtk:literal),*) => { $(impl Number for $rust { const TYPE: &str = $vtk; })* };
}
numbers!(u8 = "UInt8", i32 = "Int32", i64 = "Int64", f32 = "Float32", f64 = "Float64");

/// All that comes before the data, which are blocks of a 64-bit length and that many bytes.
fn head(kind: &str, attributes: &str, piece: &str) -> String {
    format!(
        r#"<?xml version="1.0"?>
<!-- SI units: m, Pa, m/s and m3/s, for a drop of 1 Pa over the volume and a viscosity of 1 Pa s. -->
<VTKFile type="{kind}" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<{kind}{attributes}>
{CONDITIONS}
{piece}
</{kind}>
<AppendedData encoding="raw">
_"#
    )
}

fn array<T: Number>(name: &str, components: usize, offset: usize) -> String {
    format!(
        r#"<DataArray type="{}" Name="{name}" NumberOfComponents="{components}" format="appended" offset="{offset}"/>"#,
        T::TYPE
    )
}

/// Where a volume lies in the case's image, and the axis that was swapped with x to solve it.
pub struct Siting {
    pub region: Region,
    pub axis: Axis,
    pub voxel: Length,
}

impl Siting {
    /// Writes a bare field with flow along x as a `.vti` of one cell array, with the axes swapped
    /// back. It holds one plane at a time: the one that has both of the swapped axes.
    pub fn write<S: Pod, T: Number, const N: usize>(
        &self,
        source: &Path,
        target: &Path,
        name: &str,
        convert: impl Fn(S) -> [T; N],
    ) -> Result<()> {
        let (size, solved) = (self.region.size, Size(self.axis.swap(self.region.size.0)));
        let (head, width) = (self.head::<T>(name, N), size_of::<[T; N]>());
        let length = (size.voxels() * width) as u64;
        let (input, mut output) =
            (File::open(source).at(source)?, File::create(target).at(target)?);
        output.write_all(&[head.as_bytes(), &length.to_le_bytes()].concat()).at(target)?;
        let start = head.len() as u64 + 8;

        // A plane spans x and the axis `across`, and the planes follow each other along `other`.
        let (across, other) = if self.axis == Axis::Z { (2, 1) } else { (1, 2) };
        let row_start = |size: Size, row, plane| {
            size.index(if across == 1 { [0, row, plane] } else { [0, plane, row] })
        };
        let nx = solved.0[0];
        // The steps within a plane that was read, from one written value or row to the next.
        let (along_row, between_rows) = if self.axis == Axis::X { (1, nx) } else { (nx, 1) };
        let (mut plane, mut row) = (vec![S::zeroed(); nx * solved.0[across]], Vec::<T>::new());
        for k in 0..size.0[other] {
            for (j, row) in plane.chunks_mut(nx).enumerate() {
                let at = row_start(solved, j, k) * size_of::<S>();
                input.read_exact_at(cast_slice_mut(row), at as u64).at(source)?;
            }
            for j in 0..size.0[across] {
                row.clear();
                row.extend(
                    (0..size.0[0]).flat_map(|i| convert(plane[i * along_row + j * between_rows])),
                );
                let at = start + (row_start(size, j, k) * width) as u64;
                output.write_all_at(cast_slice(&row), at).at(target)?;
            }
        }
        output.write_all_at(TAIL, start + length).at(target)
    }

    fn head<T: Number>(&self, name: &str, components: usize) -> String {
        let ([nx, ny, nz], d) = (self.region.size.0, self.voxel.metres());
        let [x, y, z] = self.region.origin.map(|n| n as f64 * d);
        let extent = format!("0 {nx} 0 {ny} 0 {nz}");
        let role = if components == 1 { "Scalars" } else { "Vectors" };
        let array = array::<T>(name, components, 0);
        head(
            "ImageData",
            &format!(
                r#" WholeExtent="{extent}" Origin="{x:e} {y:e} {z:e}" Spacing="{d:e} {d:e} {d:e}""#
            ),
            &format!(
                r#"<Piece Extent="{extent}"><CellData {role}="{name}">{array}</CellData></Piece>"#
            ),
        )
    }
}

/// A network in SI units.
#[derive(Default)]
pub struct Lines {
    pub points: Vec<[f64; 3]>,
    pub pressures: Vec<f64>,
    pub pore_radii: Vec<f64>,
    /// For each point: 0 for a pore, 1 on the inlet and 2 on the outlet.
    pub boundaries: Vec<u8>,
    pub ends: Vec<[i64; 2]>,
    /// From a line's first end to its second.
    pub flow_rates: Vec<f64>,
    pub throat_radii: Vec<f64>,
}

impl Lines {
    /// As a `.vtp`.
    pub fn write(&self, path: &Path) -> io::Result<()> {
        fn add<T: Number>(
            data: &mut Vec<u8>,
            name: &str,
            components: usize,
            values: &[T],
        ) -> String {
            let tag = array::<T>(name, components, data.len());
            data.extend((size_of_val(values) as u64).to_le_bytes());
            data.extend(cast_slice::<T, u8>(values));
            tag + "\n"
        }
        let (data, points, lines) = (&mut Vec::new(), self.points.len(), self.ends.len());
        let offsets: Vec<i64> = (1..=lines as i64).map(|line| 2 * line).collect();
        let piece = [
            format!("<Piece NumberOfPoints=\"{points}\" NumberOfLines=\"{lines}\">\n"),
            "<PointData Scalars=\"pressure\">\n".into(),
            add(data, "pressure", 1, &self.pressures),
            add(data, "pore_radius", 1, &self.pore_radii),
            add(data, "boundary", 1, &self.boundaries),
            "</PointData>\n<CellData>\n".into(),
            add(data, "flow_rate", 1, &self.flow_rates),
            add(data, "throat_radius", 1, &self.throat_radii),
            "</CellData>\n<Points>\n".into(),
            add(data, "position", 3, self.points.as_flattened()),
            "</Points>\n<Lines>\n".into(),
            add(data, "connectivity", 1, self.ends.as_flattened()),
            add(data, "offsets", 1, &offsets),
            "</Lines>\n</Piece>".into(),
        ];
        let (mut file, head) = (File::create(path)?, head("PolyData", "", &piece.concat()));
        [head.as_bytes(), data, TAIL].iter().try_for_each(|part| file.write_all(part))
    }
}
