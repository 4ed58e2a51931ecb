//! docs/architecture.md says what the source does.

use crate::faults::files;
use crate::project::REPOSITORY;
use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::Path;

fn read(path: impl AsRef<Path>) -> String {
    fs::read_to_string(Path::new(REPOSITORY).join(path)).unwrap()
}

#[test]
fn the_example_op_is_the_one_that_is_compiled() {
    assert!(read("docs/architecture.md").contains(&read("src/ops/example.rs")));
}

type Imports = BTreeMap<String, BTreeSet<String>>;

/// What each module imports by the table that has this heading. No import may point up.
fn table(heading: &str) -> Imports {
    let page = read("docs/architecture.md");
    let rows = page.lines().skip_while(|line| !line.starts_with(heading)).skip(2);
    let names = |cell: &str| cell.split('`').skip(1).step_by(2).map(String::from).collect();
    let (mut order, mut listed) = (Vec::new(), BTreeMap::new());
    for row in rows.take_while(|line| !line.is_empty()) {
        let cells: Vec<BTreeSet<_>> = row.split('|').map(names).collect();
        order.extend(cells[1].clone());
        assert!(!order.iter().any(|above| cells[3].contains(above)), "this points up: {row}");
        listed.extend(cells[1].iter().map(|module| (module.clone(), cells[3].clone())));
    }
    listed
}

#[test]
fn the_methods_of_flow_import_only_the_rooms_below_them() {
    let listed = table("| In `flow`");
    assert_eq!(listed.len(), 6);
    for (room, imports) in &listed {
        let mut found = BTreeSet::new();
        for path in files(&Path::new(REPOSITORY).join("src/flow").join(room)) {
            if path.to_str().unwrap().rsplit("src/flow").next().unwrap().contains("tests") {
                continue;
            }
            let text = read(&path);
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
            let code: String = code.lines().filter_map(|line| line.split("//").next()).collect();
            for statement in
                code.split(';').filter(|it| it.contains("flow::") || it.contains("super::"))
            {
                let words = statement.split(|c: char| !c.is_alphanumeric() && c != '_');
                let rooms = words.filter(|word| word != room && listed.contains_key(*word));
                found.extend(rooms.map(String::from));
            }
        }
        assert_eq!(&found, imports, "what `flow::{room}` imports, and its row");
    }
}

#[test]
fn the_table_has_every_import_and_each_points_down() {
    let listed = table("| Module");
    let (source, mut found) =
        (Path::new(REPOSITORY).join("src"), BTreeMap::<_, BTreeSet<_>>::new());
    for path in files(&source) {
        let relative = path.strip_prefix(&source).unwrap().to_str().unwrap();
        let module = relative.split(['/', '.']).next().unwrap();
        if relative.contains("tests") || ["bin", "lib", "main", "mangle"].contains(&module) {
            continue;
        }
        let (text, imports) = (read(&path), found.entry(module.to_owned()).or_default());
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let code: String = code.lines().filter_map(|line| line.split("//").next()).collect();
        for rest in code.split("crate::").skip(1) {
            let list = rest.strip_prefix('{').and_then(|list| list.split(';').next());
            for path in list.map_or(vec![rest], |list| list.split(',').collect()) {
                let name = path.trim().split(|c: char| !c.is_alphanumeric()).next().unwrap();
                let counts =
                    listed.contains_key(name) && ![module, "error", "note"].contains(&name);
                imports.extend(counts.then(|| name.to_owned()));
            }
        }
    }
    for (module, imports) in &found {
        assert_eq!(Some(imports), listed.get(module), "what `{module}` imports, and its row");
    }
    assert_eq!(found.len(), listed.len());
}

#[test]
fn no_files_of_one_folder_import_each_other() {
    let mut imports = BTreeMap::<_, Vec<_>>::new();
    for path in files(&Path::new(REPOSITORY).join("src")) {
        let text = read(&path);
        let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let lists = code.split("\nuse super::").skip(1).map(|it| it.split(';').next().unwrap());
        let words = lists.flat_map(|list| list.split(|c: char| !c.is_alphanumeric() && c != '_'));
        let siblings = words.map(|word| path.with_file_name(format!("{word}.rs")));
        let siblings =
            siblings.filter(|it| it.exists() && *it != path && !path.ends_with("mod.rs"));
        imports.insert(path.clone(), siblings.collect());
    }
    assert!(imports.values().any(|siblings| !siblings.is_empty()));
    // Whatever imports nothing that is left is in no circle.
    while let Some(free) = imports.iter().find(|it| it.1.iter().all(|to| !imports.contains_key(to)))
    {
        imports.remove(&free.0.clone());
    }
    assert!(imports.is_empty(), "these are in a circle, or import one: {:#?}", imports.keys());
}
