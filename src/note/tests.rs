//! Kinds are unique, notes survive the cache, and the sentences of release 0.1.0 are understood.

use super::*;
use serde_json::json;
use std::collections::HashSet;

fn missed(percent: f64, effect: MissedEffect) -> Note {
    SolveNote::MissedPores { percent: percent.into(), effect }.into()
}

#[test]
fn no_two_topics_share_a_kind() {
    let mut seen = HashSet::new();
    for variant in Note::VARIANTS.concat() {
        assert!(seen.insert(variant), "two notes are called {variant}");
    }
}

#[test]
fn a_stored_note_is_read_from_its_data_whatever_its_sentence() {
    let notes = [missed(2.5, MissedEffect::Many), CalibrationNote::SplitCore.into()];
    let data = notes.each_ref().map(|note| json!(note));
    assert_eq!(data[1], json!({ "kind": "split-core" }));
    assert_eq!(read_stored(&["The rock does not percolate".into(), String::new()], &data), notes);
    let later = read_stored(&["Of a later release.".into()], &[json!({ "kind": "unheard-of" })]);
    assert_eq!(later[0].to_string(), "Of a later release.");
}

#[test]
fn notes_that_differ_only_in_a_span_become_one() {
    let (mut note, other) = (missed(30.04, MissedEffect::Many), missed(21.5, MissedEffect::Many));
    assert_eq!(note.identity(), other.identity());
    assert_ne!(note.identity(), missed(30.04, MissedEffect::ReachAcross).identity());
    note.absorb(other);
    assert!(note.to_string().contains("21.5 to 30.0 %"), "{note}");
}

#[test]
fn every_sentence_that_release_0_1_0_stored_has_its_kind_and_figures() {
    for line in include_str!("../../tests/stored/notes-0.1.0.jsonl").lines() {
        let (sentence, note): (String, Note) = serde_json::from_str(line).unwrap();
        assert_eq!(read_stored(&[sentence], &[]), [note]);
    }
}
