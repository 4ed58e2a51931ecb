//! Notes on how a workflow met its cases and settings.

use super::declare::notes;

notes! {
    pub enum WorkflowNote {
        SettingUnused { key: String } =>
            "`--set {key}` has no effect: nothing that this run computes depends on it.";
        SettingNeedsOther { key: String, other: String, value: String } =>
            "`--set {key}` has no effect without `--set {other}={value}`.";
        CaseKeysUnused { keys: Vec<String> } =>
            "This run computes nothing that depends on the case's `{}`.", keys.join("` or `");
        CaseReplacesStep { key: String } =>
            "The case's `{key}` replaces what the workflow would have used.";
        StepPassesOver { step: String, input: String } =>
            "The step `{step}` passes over this, as its `{input}` has no result here.";
        FinerRangesUnused =>
            "The ranges of this case's labels do not reach the case that takes a label from it.";
    }
}
