//! Sorts items into named groups, and keeps their order.

use std::collections::HashMap;

pub struct Group<T> {
    pub name: String,
    /// Never empty.
    pub items: Vec<T>,
}

/// Each item comes after the name of its group. Groups are in the order of their first items.
pub fn grouped<T>(items: impl Iterator<Item = (String, T)>) -> Vec<Group<T>> {
    let mut groups = Vec::new();
    let mut index_by_name = HashMap::new();
    for (name, item) in items {
        let index = *index_by_name.entry(name.clone()).or_insert(groups.len());
        if index == groups.len() {
            groups.push(Group { name, items: Vec::new() });
        }
        groups[index].items.push(item);
    }
    groups
}
