//! What an op works with while it plans: one node in the making, and the graph so far.

use super::{Coords, Dim, Op};
use crate::case::{Case, Scan};
use crate::engine::{Cores, Graph, Link, Node, NodeId};
use crate::image::{Region, Size};
use crate::units::Axis;
use crate::yaml::Yaml;
use crate::{Error, Result};
use serde::Serialize;
use serde_json::{Value, json};
use std::collections::{BTreeMap, HashMap};
use std::path::PathBuf;
use std::rc::Rc;

const MAX_NODES: usize = 100_000;

/// One result of a step.
#[derive(Clone)]
pub struct Item {
    pub op: &'static Op,
    pub coords: Coords,
    /// Absent for the image of a case that is only a network.
    pub node: Option<NodeId>,
    pub case: Option<Rc<Case>>,
    /// What tables call its volume.
    pub volume: Option<Rc<str>>,
    /// Where that is in the case's image, and the direction of flow.
    pub place: Option<(Region, Axis)>,
    /// Along the flow, in any unit.
    pub length: Option<f64>,
    /// The column of `results.csv` that it fills, and with which fact.
    pub column: Option<(&'static str, &'static str)>,
    pub second_column: Option<(&'static str, &'static str)>,
    /// Whether the workflow placed its box, so that the case's DNS values are not for it.
    pub own_box: bool,
    /// The node whose `lambda` fact says which λ its row is for.
    pub lambda_from: Option<NodeId>,
    /// False where an op that can give a permeability was not asked to.
    pub gives_k: bool,
    /// Its files that go to the output folder.
    pub exports: Vec<String>,
}

impl Item {
    pub fn new(op: &'static Op) -> Self {
        Self {
            op,
            coords: Coords::new(),
            node: None,
            case: None,
            volume: None,
            place: None,
            length: None,
            column: None,
            second_column: None,
            own_box: false,
            lambda_from: None,
            gives_k: true,
            exports: Vec::new(),
        }
    }

    pub fn id(&self) -> Result<NodeId> {
        self.node.ok_or_else(|| self.no_image())
    }

    /// With flow along x.
    pub fn size(&self) -> Result<Size> {
        self.place
            .map(|(region, axis)| Size(axis.swap(region.size.0)))
            .ok_or_else(|| self.no_image())
    }

    fn no_image(&self) -> Error {
        let name = self.case.as_ref().map_or("", |case| &case.name);
        Error::input(format!("this step needs an image, and the case `{name}` has none"))
            .fix("add `image` and `labels` to the case")
    }

    pub fn has_permeability(&self) -> Result<()> {
        if self.gives_k {
            return Ok(());
        }
        Err(Error::input(format!(
            "the `{}` step that this reads gives no permeability",
            self.op.name
        ))
        .fix("give a `command` its `permeability` file, or `measured` its `column`"))
    }

    /// Refuses to combine results that are of different pieces of rock.
    pub fn same_place(&self, other: &Self) -> Result<()> {
        if self.place.zip(other.place).is_some_and(|(a, b)| a != b) {
            return Err(Error::input("the inputs of this step are of different volumes")
                .fix("derive them from one `subvolume` or `split` step"));
        }
        Ok(())
    }
}

/// A node being planned. It starts with its parameters, and with the case and volume of its
/// first input.
#[derive(Clone)]
pub struct Draft<'a> {
    pub item: Item,
    pub node: Node,
    /// By port. A port has several items where the op gathers.
    pub inputs: BTreeMap<&'a str, &'a [&'a Item]>,
    /// The op's parameters of type `Structure`.
    pub structures: BTreeMap<&'static str, &'a Yaml>,
    /// Whether the step has an `over`.
    pub gathers: bool,
}

impl<'a> Draft<'a> {
    /// The items of a port; none if it is optional and absent.
    pub fn all(&self, port: &str) -> &'a [&'a Item] {
        self.inputs.get(port).copied().unwrap_or_default()
    }

    /// The item of a required port.
    pub fn input(&self, port: &str) -> &'a Item {
        self.all(port)[0]
    }

    pub fn case(&self) -> Result<Rc<Case>> {
        self.item.case.clone().ok_or_else(|| Error::input("this step needs inputs of one case"))
    }

    pub fn set(&mut self, name: &str, value: impl Serialize) {
        self.node.params[name] = json!(value);
    }

    /// Removes a parameter that only steers the planning, so that it stays out of the key.
    pub fn take(&mut self, name: &str) -> Value {
        self.node.params.as_object_mut().and_then(|params| params.remove(name)).unwrap_or_default()
    }

    /// Makes the parameter `name` a fact of another node.
    pub fn fact(&mut self, name: &str, from: &Item, fact: &'static str) -> Result<()> {
        self.set(name, ());
        self.bind(format!("/{name}"), from.id()?, fact);
        Ok(())
    }

    /// Like [`Self::fact`], for a permeability, which a `command` has only if it declares one.
    pub fn permeability(&mut self, name: &str, from: &Item, fact: &'static str) -> Result<()> {
        from.has_permeability()?;
        self.fact(name, from, fact)
    }

    /// Makes the parameter `name` a list of one fact of several nodes.
    pub fn facts(&mut self, name: &str, from: &[&Item], fact: &'static str) -> Result<()> {
        self.set(name, vec![(); from.len()]);
        for (i, item) in from.iter().enumerate() {
            self.bind(format!("/{name}/{i}"), item.id()?, fact);
        }
        Ok(())
    }

    pub fn bind(&mut self, pointer: String, from: NodeId, fact: &'static str) {
        self.node.links.push(Link::Fact { from, fact, pointer, if_null: None });
    }

    pub fn file(&mut self, field: &str, from: &Item, file: &str) -> Result<()> {
        self.node.links.push(Link::File {
            from: from.id()?,
            file: file.into(),
            field: field.into(),
        });
        Ok(())
    }

    /// A copy that lies at `value` in one more dimension.
    pub fn branch(&self, dim: Dim, value: &str) -> Self {
        let mut branch = self.clone();
        if matches!(dim, Dim::Subvolume | Dim::Part) {
            branch.item.volume = Some(value.into());
        }
        branch.item.coords.insert(dim, value.into());
        branch
    }
}

/// As many threads as an image of this size keeps busy.
pub fn threads(size: Size) -> Cores {
    Cores::UpTo(size.voxels().div_ceil(250_000))
}

/// The scan of a case whose image an op reads.
pub fn scan(case: &Case) -> Result<&Scan> {
    let missing = || Error::input(format!("the case `{}` has no image", case.name));
    case.scan.as_ref().ok_or_else(|| missing().fix("add `image` and `labels` to the case"))
}

/// The graph so far.
#[derive(Default)]
pub struct Builder {
    pub graph: Graph,
    /// Those of the step being planned.
    pub items: Vec<Item>,
    /// By name of a finer case, the node that gives its porosity and permeability.
    pub finer: HashMap<String, NodeId>,
    /// Warnings that hold only if their node turns out to be needed.
    pub notes: Vec<(NodeId, String)>,
    /// Programs as typed and as a path from their workflow, where each was found, and whether that
    /// is a link. Searching for every node would be most of the cost of a rerun.
    pub programs: HashMap<(String, PathBuf), (PathBuf, bool)>,
    common: HashMap<String, NodeId>,
}

impl Builder {
    /// The id that the next node will get.
    pub fn next(&self) -> NodeId {
        NodeId(self.graph.len())
    }

    pub fn add(&mut self, Draft { mut item, mut node, .. }: Draft) -> Result<()> {
        self.has_room(1)?;
        let coordinate = |(dim, value): (&Dim, &Rc<str>)| match dim {
            Dim::Sweep(name) => format!("{name}={value}"),
            _ => value.to_string(),
        };
        let coords: Vec<_> = item.coords.iter().map(coordinate).collect();
        node.name = if coords.is_empty() {
            node.step.clone()
        } else {
            format!("{}[{}]", node.step, coords.join("/"))
        };
        item.node = Some(self.graph.add(node));
        self.items.push(item);
        Ok(())
    }

    /// Adds a node that belongs to no step, unless one of that name is there.
    pub fn common(&mut self, node: Node) -> NodeId {
        *self.common.entry(node.name.clone()).or_insert_with(|| self.graph.add(node))
    }

    pub fn has_room(&self, more: usize) -> Result<()> {
        if self.graph.len().saturating_add(more) <= MAX_NODES {
            return Ok(());
        }
        Err(Error::input(format!("the run passes the limit of {MAX_NODES} nodes"))
            .fix("sweep fewer values, or run the cases in batches that share a cache"))
    }
}
