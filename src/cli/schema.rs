//! `micrite schema`: JSON Schemas of case and workflow files, for editors.

use super::print;
use crate::Result;
use crate::ops::OPS;
use crate::plan::params::Need;
use crate::plan::{Dim, Op};
use crate::settings::{self, Param, SHARED, Type};
use clap::{Args, ValueEnum};
use serde_json::{Map, Value, json};

#[derive(Args)]
#[command(after_help = "Example:
  micrite schema workflow > workflow.json

A file names its schema in a first line such as
  # yaml-language-server: $schema=workflow.json")]
pub struct Arguments {
    #[arg(value_enum, default_value = "case")]
    kind: FileKind,
}

#[derive(Clone, Copy, ValueEnum)]
enum FileKind {
    Case,
    Workflow,
}

pub fn schema(arguments: &Arguments) -> Result<()> {
    let schema = match arguments.kind {
        FileKind::Case => case(),
        FileKind::Workflow => workflow(),
    };
    print(&format!("{schema:#}\n"))
}

fn object(properties: Value, required: &[&str]) -> Value {
    json!({ "type": "object", "properties": properties, "required": required, "additionalProperties": false })
}

fn map_of(values: Value) -> Value {
    json!({ "type": "object", "additionalProperties": values })
}

fn text(description: &str) -> Value {
    json!({ "type": "string", "description": description })
}

fn one_or_many(one: Value) -> Value {
    json!({ "anyOf": [one, { "type": "array", "items": one }] })
}

fn whole(least: i64) -> Value {
    json!({ "type": "integer", "minimum": least })
}

fn triple(least: i64) -> Value {
    json!({ "type": "array", "items": whole(least), "minItems": 3, "maxItems": 3, "description": "[x, y, z]" })
}

fn permeability() -> Value {
    text("A number and a unit, like 9.86 mD")
}

fn param(param: &Param) -> Value {
    let mut schema = match param.kind {
        Type::Number(least, most) => {
            one_or_many(json!({ "type": "number", "minimum": least, "maximum": most }))
        }
        Type::Count(least, most) => {
            one_or_many(json!({ "type": "integer", "minimum": least, "maximum": most }))
        }
        Type::Word(words) => one_or_many(json!({ "enum": words() })),
        Type::Permeability => one_or_many(permeability()),
        Type::Flag => json!({ "type": "boolean" }),
        Type::Structure(_) => json!({}),
    };
    schema["description"] = param.about.into();
    if let Some(default) = param.default_value() {
        schema["default"] = default;
    }
    schema
}

fn param_or_step(shared: &Param) -> (String, Value) {
    let step = text("A step that gives it");
    (
        shared.name.into(),
        if shared.or_step { json!({ "anyOf": [param(shared), step] }) } else { param(shared) },
    )
}

/// How the title of each schema begins. Stored schemas are known by it, so it cannot change.
const TITLE: &str = "micrite ";

/// Whether micrite wrote the schema that has this text.
pub fn is_ours(text: &str) -> bool {
    text.contains(&format!("\"title\": \"{TITLE}"))
}

fn titled(mut schema: Value, title: &str) -> Value {
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = format!("{TITLE}{title}").into();
    schema
}

pub fn case() -> Value {
    let fraction = json!({ "type": "number", "minimum": 0, "maximum": 1 });
    let dns = json!({ "anyOf": [permeability(), object(json!({ "x": permeability(), "y": permeability(), "z": permeability() }), &[])] });
    let image = json!({
        "path": text("An image file or a folder of slices"), "size": triple(1),
        "voxel": one_or_many(text("The edge of a voxel, like 4 um, or its edges along x, y and z")),
        "type": { "type": "string", "examples": ["uint8", "uint16"] }, "endian": { "enum": ["little", "big"] },
        "dataset": text("Which array of the file, or which file of the archive, holds the labels"),
        "offset": whole(0), "url": text("Where to download the image"), "sha256": text("The file's checksum"),
        "synthetic": object(json!({ "seed": whole(0), "grain": { "type": "number", "minimum": 4 } }), &["seed"]),
    });
    let range = object(json!({ "min": { "type": "number" }, "max": { "type": "number" } }), &[]);
    let values =
        one_or_many(json!({ "anyOf": [{ "type": "integer" }, range, { "const": "rest" }] }));
    let darcy = json!({
        "value": values, "porosity": fraction, "permeability": permeability(),
        "range": { "type": "array", "items": permeability(), "minItems": 2, "maxItems": 2 },
        "from": text("The case of a finer scan of this label"),
    });
    let labels = json!({
        "pore": values, "solid": values, "outside": values, "fractions": map_of(fraction),
        "darcy": { "anyOf": [text("A CSV file"), { "type": "array", "items": object(darcy, &["value"]) }] },
    });
    let pair = |items, description| json!({ "type": "array", "items": items, "minItems": 2, "maxItems": 2, "description": description });
    let cylinder = json!({
        "axis": { "enum": ["x", "y", "z"] }, "radius": { "type": "number", "minimum": 1, "description": "In voxels" },
        "centre": pair(json!({ "type": "number", "minimum": 0 }), "In voxels, along the other two axes"),
        "ends": pair(whole(0), "The first slice, and the one after the last"),
    });
    let subvolume = json!({
        "origin": triple(0), "size": triple(1), "dns_macro": dns, "dns": dns, "grid": triple(1),
        "slabs": whole(1), "random": whole(1), "seed": whole(0), "nested": whole(1),
    });
    let mut properties = json!({
        "name": { "type": ["string", "number"] }, "description": text("What this rock is"),
        "image": object(image, &[]), "labels": object(labels, &[]), "subvolumes": map_of(object(subvolume, &[])),
        "cylinder": object(cylinder, &["axis"]),
        "network": text("A Statoil network of the whole image, along x"), "experiment": permeability(),
        "dns_macro": dns, "dns": dns, "dns_values": text("A CSV file of DNS permeabilities"),
        "published": text("This rock's name in tables of published values"),
    });
    for shared in SHARED {
        properties[shared.name] = param(shared);
    }
    titled(object(properties, &["name"]), "case")
}

fn step(op: &Op) -> Value {
    let mut properties = json!({
        "op": { "const": op.name, "description": op.about }, "when": { "enum": settings::switches() }, "tabulate": { "type": "boolean" },
    });
    if op.over.is_some() {
        properties["over"] = one_or_many(json!({ "type": "string", "examples": Dim::FIXED }));
    }
    let mut required = vec!["op"];
    for port in op.ports() {
        let step = text(&format!("A step that gives {}", port.takes.describe()));
        properties[port.name] = if port.need == Need::Named {
            json!({ "anyOf": [map_of(step.clone()), one_or_many(step)] })
        } else {
            step
        };
        required.extend((port.need == Need::Required).then_some(port.name));
    }
    for (name, schema) in op.params().map(param_or_step) {
        properties[name] = schema;
    }
    object(properties, &required)
}

pub fn workflow() -> Value {
    let table = json!({ "caption": text("Shown above the table"), "columns": map_of(one_or_many(text("STEP.FACT"))) });
    let properties = json!({
        "description": text("What this workflow computes"),
        "extends": text("A built-in workflow or a file whose steps this one starts with"),
        "cases": one_or_many(text("A case file or a folder of them")),
        "params": object(SHARED.iter().map(param_or_step).collect::<Map<_, _>>().into(), &[]),
        "steps": map_of(json!({ "anyOf": OPS.iter().map(|op| step(op)).collect::<Vec<_>>() })),
        "outputs": one_or_many(text("A step whose results are wanted")),
        "tables": map_of(object(table, &["columns"])),
    });
    titled(object(properties, &[]), "workflow")
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::{self, Label, Plug, Rules, Scan};
    use std::collections::BTreeSet;

    #[track_caller]
    fn assert_keys(schema: &Value, parsed: &[&str]) {
        let listed: BTreeSet<_> =
            schema["properties"].as_object().unwrap().keys().map(String::as_str).collect();
        assert_eq!(listed, parsed.iter().copied().collect());
    }

    #[test]
    fn the_schemas_list_the_keys_that_the_parsers_take() {
        let schema = case();
        let within = &schema["properties"];
        assert_keys(&schema, &case::keys());
        assert_keys(&within["cylinder"], &Plug::KEYS);
        assert_keys(&within["image"], &Scan::KEYS);
        assert_keys(&within["subvolumes"]["additionalProperties"], &Rules::KEYS);
        assert_keys(&within["labels"]["properties"]["darcy"]["anyOf"][1]["items"], &Label::KEYS);
        let range = &within["labels"]["properties"]["pore"]["anyOf"][0]["anyOf"][1];
        assert_keys(range, &case::RANGE_KEYS);
        assert_keys(&workflow(), &crate::workflow::KEYS);
        OPS.iter().for_each(|op| assert_keys(&step(op), &crate::workflow::step_keys(op)));
    }
}
