//! Follows a node's links, which gives its recipe and the parameters of its job.

use super::digest::Digests;
use super::link::{Link, Origin};
use super::recipe::DIGEST;
use super::{Cache, Entry, Facts, Node, NodeId, Recipe};
use crate::{Error, Result};
use serde_json::Value;
use std::collections::BTreeSet;

pub(super) struct Resolved {
    pub recipe: Recipe,
    pub key: String,
    /// The recipe of an earlier release, which also keyed parameters that have no effect.
    former: Option<Recipe>,
}

/// Whether a node's result is there already.
pub(super) enum Found {
    Cached(Box<Entry>),
    Missing(Resolved),
}

impl Resolved {
    /// The result counts only if it is intact and has the `wanted` optional files.
    pub fn look_up(self, cache: &Cache, wanted: &BTreeSet<String>) -> Found {
        if let Some(hit) = cache.hit(&self.key, wanted) {
            return Found::Cached(hit.with_recipe(self.recipe).into());
        }
        if let Some(former) = &self.former
            && let Some(hit) = cache.hit(&former.key(), wanted)
        {
            return Found::Cached(hit.with_recipe(former.clone()).into());
        }
        Found::Missing(self)
    }
}

/// Gives the result of a node, if it has one by now.
pub(super) type Finished<'f, 'a> = &'f dyn Fn(NodeId) -> Option<&'a Entry>;

/// Links to nodes that are not `finished` are left out, so the recipe is a key only once all have.
pub(super) fn resolve(node: &Node, finished: Finished, digests: &Digests) -> Result<Resolved> {
    let recipe_with = |moot_as_given| -> Result<Recipe> {
        let recipe = Recipe::new(node.action.name, node.action.version);
        let mut keying = Keying { node, finished, digests, moot_as_given, recipe };
        for (name, value) in keying.fields(&node.params)? {
            keying.recipe.insert(name, value)?;
        }
        Ok(keying.recipe)
    };
    let differs = |link: &Link| matches!(link, Link::Moot { keyed, given } if keyed != given);
    let former = if node.links.iter().any(differs) { Some(recipe_with(true)?) } else { None };
    let recipe = recipe_with(false)?;
    Ok(Resolved { key: recipe.key(), recipe, former })
}

/// The action's fields as its job gets them, with values and paths in place of links.
pub(super) fn parameters(node: &Node, finished: Finished) -> Result<Value> {
    let mut params = Value::Object(node.params.clone());
    follow_links(&mut params, node, finished)?;
    Ok(params)
}

fn follow_links(value: &mut Value, node: &Node, finished: Finished) -> Result<()> {
    if let Some(link) = node.link(value) {
        *value = follow(link, finished)?;
        return Ok(());
    }
    let within = |inner| follow_links(inner, node, finished);
    match value {
        Value::Array(items) => items.iter_mut().try_for_each(within),
        Value::Object(fields) => fields.values_mut().try_for_each(within),
        _ => Ok(()),
    }
}

/// What the job gets for a link.
fn follow(link: &Link, finished: Finished) -> Result<Value> {
    Ok(match link {
        Link::Fact { from, fact, if_null } => match (finished(*from), fact) {
            (None, _) => Value::Null,
            (Some(entry), None) => entry.facts().clone().into(),
            (Some(entry), Some(fact)) => match (entry.facts().get(fact), if_null) {
                (None | Some(Value::Null), Some(error)) => return Err(error.clone()),
                (value, _) => value.cloned().unwrap_or_default(),
            },
        },
        Link::Lacks(from, fact) => {
            let lacks = |entry: &Entry| entry.facts().get(fact).is_none_or(Value::is_null);
            finished(*from).is_some_and(lacks).into()
        }
        Link::After(_) => Value::Null,
        Link::Moot { keyed: value, .. } | Link::Unkeyed(value) => value.clone(),
        Link::File { origin, .. } => {
            let paths = match origin {
                Origin::Source(paths) => paths.clone(),
                Origin::Node(from, file) => {
                    let maker = finished(*from).filter(|it| it.record.files.contains_key(file));
                    maker.map(|entry| entry.file(file)).into_iter().collect()
                }
            };
            serde_json::to_value(paths)
                .map_err(|_| Error::input("the cache's path is not UTF-8").fix("rename it"))?
        }
    })
}

/// Works out what each part of a node's fields adds to its key. `None` is nothing.
struct Keying<'k, 'a> {
    node: &'k Node,
    finished: Finished<'k, 'a>,
    digests: &'k Digests,
    moot_as_given: bool,
    recipe: Recipe,
}

impl Keying<'_, '_> {
    fn fields(&mut self, fields: &Facts) -> Result<Vec<(String, Value)>> {
        let mut keyed = Vec::with_capacity(fields.len());
        for (name, value) in fields {
            keyed.extend(self.value(value)?.map(|value| (name.clone(), value)));
        }
        Ok(keyed)
    }

    /// A list or an object is out of the key if all that it holds is.
    fn value(&mut self, value: &Value) -> Result<Option<Value>> {
        Ok(match (self.node.link(value), value) {
            (Some(link), _) => self.link(link)?,
            (None, Value::Object(fields)) if !fields.is_empty() => {
                let keyed = self.fields(fields)?;
                (!keyed.is_empty()).then(|| Value::from_iter(keyed))
            }
            (None, Value::Array(items)) if !items.is_empty() => {
                let keyed: Vec<_> = items.iter().map(|it| self.value(it)).collect::<Result<_>>()?;
                keyed.iter().any(Option::is_some).then(|| keyed.into())
            }
            (None, plain) => Some(plain.clone()),
        })
    }

    fn link(&mut self, link: &Link) -> Result<Option<Value>> {
        Ok(match link {
            Link::After(_) | Link::Unkeyed(_) => None,
            Link::Moot { given, .. } if self.moot_as_given => Some(given.clone()),
            Link::Fact { .. } | Link::Moot { .. } => Some(follow(link, self.finished)?),
            Link::Lacks(..) => Some(follow(link, self.finished)?).filter(|lacks| *lacks == true),
            Link::File { origin, name } => match (self.digest(origin)?, name) {
                (Some(digest), Some(own_field)) => {
                    self.recipe.insert(own_field.clone(), digest)?;
                    None
                }
                (digest, _) => digest,
            },
        })
    }

    fn digest(&self, origin: &Origin) -> Result<Option<Value>> {
        let marked = |digest: &str| Value::from([DIGEST, digest].concat());
        Ok(match origin {
            Origin::Source(paths) => Some(marked(&self.digests.of_all(paths)?)),
            Origin::Node(from, file) => (self.finished)(*from)
                .and_then(|entry| entry.record.files.get(file))
                .map(|content| marked(&content.digest)),
        })
    }
}
