//! Everything that decides a node's result: the source of both its key and its explanation.

use crate::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};

/// Marks a value as the digest of a file.
pub(super) const DIGEST: &str = "blake3:";

/// The names of the two fields that every recipe has.
const OP: &str = "op";
const OP_VERSION: &str = "op version";

/// Values by dotted name. A field of the action that could pass for one of those two has a `'`
/// before its name.
#[derive(Clone, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Recipe {
    fields: BTreeMap<String, Value>,
}

impl Recipe {
    pub(super) fn new(op: &str, version: u32) -> Self {
        Self {
            fields: BTreeMap::from([(OP.into(), op.into()), (OP_VERSION.into(), version.into())]),
        }
    }

    pub fn op(&self) -> &str {
        self.fields.get(OP).and_then(Value::as_str).unwrap_or_default()
    }

    pub(super) fn insert(&mut self, mut name: String, value: Value) -> Result<()> {
        if let Value::Object(fields) = value {
            return fields.into_iter().try_for_each(|(k, v)| self.insert(format!("{name}.{k}"), v));
        }
        if [OP, OP_VERSION].contains(&name.trim_start_matches('\'')) {
            name.insert(0, '\'');
        }
        if self.fields.contains_key(&name) {
            // One of the two would drop out of the key.
            return Err(Error::failed(format!("two inputs are both called `{name}`")));
        }
        self.fields.insert(name, value);
        Ok(())
    }

    /// All of it, as it is hashed and stored.
    pub fn flat(&self) -> &BTreeMap<String, Value> {
        &self.fields
    }

    pub(super) fn key(&self) -> String {
        let text = serde_json::to_vec(self).expect("JSON values under text keys serialise");
        blake3::hash(&text).to_hex().to_string()
    }

    /// The differences from an earlier recipe, like `lambda: 1 → 2.5`. If this recipe is not
    /// `complete`, fields that it does not know yet are passed over.
    pub(super) fn changes_from(&self, old: &Self, complete: bool) -> Vec<String> {
        let (old, new) = (old.flat(), self.flat());
        let fields: BTreeSet<_> = new.keys().chain(old.keys()).collect();
        let change = |field: &String| {
            let [old, new] = [old, new].map(|recipe| recipe.get(field));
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
