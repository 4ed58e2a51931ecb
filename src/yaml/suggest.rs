//! Suggests the word that a slip was meant to be.

/// The `known` word that `typed` is probably a slip for.
pub fn closest<'a>(typed: &str, known: &[&'a str]) -> Option<&'a str> {
    let typed: String = typed.to_lowercase().chars().take(200).collect();
    let distance = |word: &str| strsim::osa_distance(&typed, &word.to_lowercase());
    let word = known.iter().copied().min_by_key(|word| distance(word))?;
    (distance(word) <= word.len().div_ceil(3).min(typed.len().saturating_sub(1))).then_some(word)
}

/// Suggests the `known` word that `typed` is closest to, or lists them if none is close.
pub fn near_miss<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> String {
    let known: Vec<_> = known.into_iter().collect();
    match closest(typed, &known) {
        Some(word) => format!("did you mean `{word}`?"),
        None if known.is_empty() => "there is none to choose from".to_owned(),
        None => format!("expected one of: {}", known[..known.len().min(40)].join(", ")),
    }
}

/// Whether two names that differ are most likely meant to be one: `Plug A` and `plug-a`, `core 01`
/// and `core1`, or two with a slip in a long word. `Plug-A` and `Plug-B` are two samples.
pub fn is_respelling(a: &str, b: &str) -> bool {
    // Runs of letters and runs of digits, in lower case and without leading zeros.
    let words = |name: &str| {
        let letters: Vec<_> = name.to_lowercase().chars().take(200).collect();
        let kind = |c: &char| (c.is_alphabetic(), c.is_numeric());
        let runs = letters.chunk_by(|a, b| kind(a) == kind(b)).filter(|it| it[0].is_alphanumeric());
        runs.map(|run| String::from_iter(run).trim_start_matches('0').to_owned())
            .collect::<Vec<_>>()
    };
    let is_word = |text: &str| text.chars().count() > 3 && text.chars().all(char::is_alphabetic);
    // A last letter often numbers the sample, as in `plugA` and `plugB`.
    let is_slip = |a: &str, b: &str| {
        let (stem_a, stem_b) = (without_last_letter(a), without_last_letter(b));
        let is_numbered = stem_a == stem_b || stem_a == b || stem_b == a;
        is_word(a) && is_word(b) && strsim::osa_distance(a, b) == 1 && !is_numbered
    };
    let [ours, theirs] = [a, b].map(words);
    let digits =
        |words: &[String]| words.iter().filter(|it| !it.starts_with(char::is_alphabetic)).count();
    let is_respaced = ours.concat() == theirs.concat() && digits(&ours) == digits(&theirs);
    let is_mistyped = ours.len() == theirs.len()
        && ours.iter().zip(&theirs).all(|(a, b)| a == b || is_slip(a, b));
    a != b && !ours.is_empty() && (is_respaced || is_mistyped)
}

fn without_last_letter(word: &str) -> &str {
    word.strip_suffix(|_: char| true).unwrap_or(word)
}

#[test]
fn names_of_one_sample_are_told_from_those_of_two() {
    for (a, b) in [
        ("Plug A", "plug-a"),
        ("PlugA", "Plug_A"),
        ("core 01", "Core1"),
        ("Estailades", "Estaillades"),
    ] {
        assert!(is_respelling(a, b) && !is_respelling(a, a), "{a}");
    }
    for (a, b) in [
        ("Plug-A", "Plug-B"),
        ("plugA", "plugB"),
        ("plug", "plugB"),
        ("s1-1", "s11"),
        ("c10", "c100"),
    ] {
        assert!(!is_respelling(a, b), "{a}");
    }
}
