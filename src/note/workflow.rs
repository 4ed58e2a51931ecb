//! Notes on how a workflow met its cases and settings.

use super::declare::notes;

notes! {
    pub enum WorkflowNote {
        SettingUnused { key: String } =>
            "`--set {key}` has no effect: no step of this workflow takes it.";
        SettingNeedsOther { key: String, other: String, value: String } =>
            "`--set {key}` has no effect without `--set {other}={value}`.";
        CaseReplacesStep { key: String } =>
            "The case's `{key}` replaces what the workflow would have used.";
        StepPassesOver { step: String, input: String } =>
            "The step `{step}` passes over this, as its `{input}` has no result here.";
        FinerRangesUnused =>
            "The ranges of this case's labels do not reach the case that takes a label from it.";
    }
}
