//! Everything that decides a node's result: the source of both its key and its explanation.

use super::digest::Digests;
use super::{Entry, Link, Node, NodeId};
use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;

/// Marks a value as the digest of a file.
const DIGEST: &str = "blake3:";

/// Fields by dotted name.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Recipe(pub BTreeMap<String, Value>);

/// A node whose links have been followed.
pub(super) struct Resolved {
    pub recipe: Recipe,
    pub params: Value,
    pub files: BTreeMap<String, Vec<PathBuf>>,
}

/// Follows a node's links. Those to nodes that are not `finished` are left out, so the recipe is
/// a key only once all have.
pub(super) fn resolve<'a>(
    node: &Node,
    finished: impl Fn(NodeId) -> Option<&'a Entry>,
    digests: &mut Digests,
) -> Result<Resolved> {
    let (mut params, mut files, mut recipe) =
        (node.params.clone(), BTreeMap::new(), Recipe::default());
    for link in &node.links {
        match link {
            Link::Fact { from, fact, pointer, if_null } => {
                let Some(entry) = finished(*from) else { continue };
                let value = match *fact {
                    "" => Value::Object(entry.facts().clone()),
                    fact => entry.facts().get(fact).cloned().unwrap_or_default(),
                };
                if let (Value::Null, Some(error)) = (&value, if_null) {
                    return Err(error.clone());
                }
                let slot = params.pointer_mut(pointer);
                *slot.ok_or_else(|| Error::failed(format!("no parameter at {pointer}")))? = value;
            }
            Link::File { from, file, field } => {
                let Some(entry) = finished(*from) else { continue };
                let Some(stored) = entry.record.files.get(file) else { continue };
                recipe.0.insert(field.clone(), format!("{DIGEST}{}", stored.digest).into());
                files.insert(field.clone(), vec![entry.file(file)]);
            }
            Link::Source { paths, field } => {
                recipe
                    .0
                    .insert(field.clone(), format!("{DIGEST}{}", digests.of_all(paths)?).into());
                files.insert(field.clone(), paths.clone());
            }
        }
    }
    recipe.flatten("", &params)?;
    recipe.0.insert("op".into(), node.action.name.into());
    recipe.0.insert("op version".into(), node.action.version.into());
    Ok(Resolved { recipe, params, files })
}

impl Recipe {
    fn flatten(&mut self, name: &str, value: &Value) -> Result<()> {
        if let Value::Object(fields) = value {
            let dot = if name.is_empty() { "" } else { "." };
            return fields
                .iter()
                .try_for_each(|(k, v)| self.flatten(&format!("{name}{dot}{k}"), v));
        }
        match self.0.insert(name.to_owned(), value.clone()) {
            // One of the two would drop out of the key.
            Some(_) => Err(Error::failed(format!("two inputs are both called `{name}`"))),
            None => Ok(()),
        }
    }

    pub(super) fn key(&self) -> String {
        let text = serde_json::to_vec(&self.0).expect("JSON values under text keys serialise");
        blake3::hash(&text).to_hex().to_string()
    }

    /// The differences from an earlier recipe, like `lambda: 1 → 2.5`. If this recipe is not
    /// `complete`, fields that it does not know yet are passed over.
    pub(super) fn changes_from(&self, old: &Self, complete: bool) -> Vec<String> {
        let fields: BTreeSet<_> = self.0.keys().chain(old.0.keys()).collect();
        let change = |field: &String| {
            let (old, new) = (old.0.get(field), self.0.get(field));
            let known = complete || new.is_some_and(has_no_null);
            (known && old != new).then(|| format!("{field}: {} → {}", brief(old), brief(new)))
        };
        fields.into_iter().filter_map(change).collect()
    }
}

fn has_no_null(value: &Value) -> bool {
    match value {
        Value::Array(items) => items.iter().all(has_no_null),
        Value::Object(fields) => fields.values().all(has_no_null),
        other => !other.is_null(),
    }
}

fn brief(value: Option<&Value>) -> String {
    match value {
        None | Some(Value::Null) => "none".into(),
        Some(Value::String(text)) => match text.strip_prefix(DIGEST) {
            Some(digest) => format!("content {digest:.8}"),
            None => text.clone(),
        },
        Some(Value::Number(number)) => number.to_string().trim_end_matches(".0").to_owned(),
        Some(Value::Array(items)) if items.len() > 16 => format!("{} values", items.len()),
        Some(Value::Array(items)) => {
            format!("[{}]", items.iter().map(|v| brief(Some(v))).collect::<Vec<_>>().join(", "))
        }
        Some(other) => other.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::{Action, Cache, Output};
    use serde_json::json;

    fn recipe(action: &'static Action, name: &str, params: Value) -> Recipe {
        let node = Node { params, context: name.into(), ..Node::new(name.into(), name, action) };
        let cache = Cache::peek(std::path::Path::new("absent")).unwrap();
        resolve(&node, |_| None, &mut Digests::new(&cache)).unwrap().recipe
    }

    #[test]
    fn the_key_has_the_op_its_version_and_its_parameters_but_no_name() {
        static A1: Action = Action::light("a", 1, |_| Ok(Output::default()));
        static A2: Action = Action::light("a", 2, |_| Ok(Output::default()));
        static B1: Action = Action::light("b", 1, |_| Ok(Output::default()));
        let base = recipe(&A1, "n", json!({"k": {"lambda": 1.0}}));
        assert_eq!(base.key(), recipe(&A1, "other", json!({"k": {"lambda": 1.0}})).key());
        for (action, lambda, change) in [
            (&A2, 1.0, "op version: 1 → 2"),
            (&B1, 1.0, "op: a → b"),
            (&A1, 2.5, "k.lambda: 1 → 2.5"),
        ] {
            let other = recipe(action, "n", json!({"k": {"lambda": lambda}}));
            assert_ne!(other.key(), base.key());
            assert_eq!(other.changes_from(&base, true), [change]);
        }
    }
}
