//! The macros that put each variant of an enum beside its words.

/// An enum that is displayed in words, for a figure that is one of a few cases. After `=>` stand
/// the arguments of `format!`, which see the variant's fields by reference.
macro_rules! phrases {
    ($(#[$meta:meta])* pub enum $name:ident {$(
        $(#[$about:meta])* $variant:ident $({ $($field:ident: $type:ty),* $(,)? })?
            => $words:literal $(, $argument:expr)*;
    )*}) => {
        #[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize)]
        #[serde(rename_all = "kebab-case")]
        $(#[$meta])*
        pub enum $name {
            $($(#[$about])* $variant $({ $($field: $type),* })?,)*
        }

        impl std::fmt::Display for $name {
            #[allow(unused_variables)]
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                match self {
                    $(Self::$variant $({ $($field),* })? => write!(f, $words $(, $argument)*),)*
                }
            }
        }
    };
}

/// The notes of one topic, written like `phrases!`. Each starts with its message and ends with a
/// full stop, and has code between backticks.
macro_rules! notes {
    ($(#[$meta:meta])* pub enum $name:ident {$(
        $(#[$about:meta])* $variant:ident $({ $($field:ident: $type:ty),* $(,)? })?
            => $words:literal $(, $argument:expr)*;
    )*}) => {
        $crate::note::declare::phrases! {
            $(#[$meta])*
            #[serde(tag = "kind", content = "figures")]
            pub enum $name {
                $($(#[$about])* $variant $({ $($field: $type),* })? => $words $(, $argument)*;)*
            }
        }

        impl $name {
            #[cfg(test)]
            pub(super) const VARIANTS: &[&str] = &[$(stringify!($variant)),*];

            /// Those of its figures that have the type `Span`.
            pub(super) fn spans(&mut self) -> Vec<&mut $crate::note::Span> {
                let figures: Vec<&mut dyn std::any::Any> = match self {
                    $(Self::$variant $({ $($field),* })? => vec![$($($field),*)?],)*
                };
                figures.into_iter().filter_map(|figure| figure.downcast_mut()).collect()
            }
        }
    };
}

pub(super) use {notes, phrases};
