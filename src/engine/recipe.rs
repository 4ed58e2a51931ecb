//! Everything that decides a node's result: the source of both its key and its explanation.

use crate::{Error, Result};
use serde::{Deserialize, Serialize, Serializer};
use serde_json::Value;
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};

/// Marks a value as the digest of a file.
pub(super) const DIGEST: &str = "blake3:";

/// What the two fields of every recipe are stored as.
const OWN: [&str; 2] = ["op", "op version"];

#[derive(Clone, Deserialize)]
pub struct Recipe {
    pub op: String,
    #[serde(rename = "op version")]
    version: u32,
    /// By dotted name. One that could pass for the two above has a `'` before it.
    #[serde(flatten)]
    fields: BTreeMap<String, Value>,
}

impl Recipe {
    pub(super) fn new(op: &str, version: u32) -> Self {
        Self { op: op.to_owned(), version, fields: BTreeMap::new() }
    }

    pub(super) fn insert(&mut self, mut name: String, value: Value) -> Result<()> {
        if let Value::Object(fields) = value {
            return fields.into_iter().try_for_each(|(k, v)| self.insert(format!("{name}.{k}"), v));
        }
        if OWN.contains(&name.trim_start_matches('\'')) {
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
    pub fn flat(&self) -> BTreeMap<&str, Cow<'_, Value>> {
        let own =
            OWN.into_iter().zip([self.op.as_str().into(), self.version.into()].map(Cow::Owned));
        self.fields.iter().map(|(k, v)| (k.as_str(), Cow::Borrowed(v))).chain(own).collect()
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
        let change = |field: &&str| {
            let [old, new] = [&old, &new].map(|recipe| recipe.get(field).map(Cow::as_ref));
            let known = complete || new.is_some_and(has_no_null);
            (known && old != new).then(|| format!("{field}: {} → {}", brief(old), brief(new)))
        };
        fields.into_iter().filter_map(change).collect()
    }
}

impl Serialize for Recipe {
    fn serialize<S: Serializer>(&self, to: S) -> Result<S::Ok, S::Error> {
        self.flat().serialize(to)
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
