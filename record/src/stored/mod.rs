//! The program's types as files have them. These are declared apart, so that renaming a field in
//! the program stops the build, and cannot change a stored format.

mod flight;
mod scenario;

use std::collections::BTreeMap;

use planner::Vec3;
use proto::{Point, Xyz};

pub use self::flight::{Cause, Dropped, Event, Sighting, Subject};
pub use self::scenario::{Mode, Scenario};

/// The stored form of `Live`.
pub trait Stored<Live>: Sized {
    fn store(live: &Live) -> Self;
    fn restore(self) -> Live;
}

/// Declares stored structs, whose fields have the names of the live ones. Those of the planner cannot be
/// made field by field, so they begin `from` a value. The others name what is not stored after `with`.
macro_rules! structs {
    ($($name:ident = $live:ty $(, from $base:expr)? $(, with $($extra:ident),+)? => $fields:tt)*) => {
        $(structs!(@one $name, $live, [$($base)?], [$($($extra)+)?], $fields);)*
    };
    (@one $name:ident, $live:ty, $base:tt, $extras:tt, { $($(#[$attribute:meta])* $field:ident: $kind:ty,)* }) => {
        #[derive(Clone, Debug, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        pub struct $name {
            $($(#[$attribute])* pub $field: $kind,)*
        }

        impl Stored<$live> for $name {
            fn store(live: &$live) -> Self {
                Self { $($field: Stored::store(&live.$field),)* }
            }

            fn restore(self) -> $live {
                let Self { $($field,)* } = self;
                structs!(@make $live, $base, $extras, $($field)*)
            }
        }
    };
    (@make $live:ty, [$base:expr], [], $($field:ident)*) => {{
        let mut live: $live = $base;
        $(live.$field = $field.restore();)*
        live
    }};
    (@make $live:ty, [], [$($extra:ident)*], $($field:ident)*) => {{
        type Live = $live;
        Live { $($field: $field.restore(),)* $($extra: Default::default(),)* }
    }};
}

/// The same for enums. The planner's may grow, so they are marked `open`.
macro_rules! enums {
    ($($name:ident = $live:ty, $case:literal $(, $open:ident)? => {
        $($(#[$attribute:meta])* $variant:ident $({ $($field:ident: $kind:ty),* })? $(($one:ident: $its:ty))?,)*
    })*) => {$(
        #[derive(Clone, Debug, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
        #[serde(rename_all = $case)]
        pub enum $name {
            $($(#[$attribute])* $variant $({ $($field: $kind),* })? $(($its))?,)*
        }

        impl Stored<$live> for $name {
            fn store(live: &$live) -> Self {
                type Live = $live;
                match live {
                    $(Live::$variant $({ $($field),* })? $(($one))? => {
                        Self::$variant $({ $($field: Stored::store($field)),* })? $((Stored::store($one)))?
                    })*
                    $($open => unreachable!("{:?} has no stored form", $open),)?
                }
            }

            fn restore(self) -> $live {
                type Live = $live;
                match self {
                    $(Self::$variant $({ $($field),* })? $(($one))? => {
                        Live::$variant $({ $($field: $field.restore()),* })? $(($one.restore()))?
                    })*
                }
            }
        }
    )*};
}

use enums;
use structs;

macro_rules! as_they_are {
    ($($kind:ty),*) => {$(
        impl Stored<Self> for $kind {
            fn store(live: &Self) -> Self {
                live.clone()
            }

            fn restore(self) -> Self {
                self
            }
        }
    )*};
}

as_they_are!(bool, u32, u64, usize, i64, f64, String, Point, Xyz);

impl Stored<Vec3> for Xyz {
    fn store(live: &Vec3) -> Self {
        (*live).into()
    }

    fn restore(self) -> Vec3 {
        self.into()
    }
}

impl<L, S: Stored<L>> Stored<Option<L>> for Option<S> {
    fn store(live: &Option<L>) -> Self {
        live.as_ref().map(S::store)
    }

    fn restore(self) -> Option<L> {
        self.map(S::restore)
    }
}

impl<L, S: Stored<L>> Stored<Vec<L>> for Vec<S> {
    fn store(live: &Vec<L>) -> Self {
        live.iter().map(S::store).collect()
    }

    fn restore(self) -> Vec<L> {
        self.into_iter().map(S::restore).collect()
    }
}

/// Of one agent.
impl<L, S: Stored<L>> Stored<(usize, L)> for (usize, S) {
    fn store((agent, live): &(usize, L)) -> Self {
        (*agent, S::store(live))
    }

    fn restore(self) -> (usize, L) {
        (self.0, self.1.restore())
    }
}

impl<L, S: Stored<L>> Stored<BTreeMap<usize, L>> for BTreeMap<usize, S> {
    fn store(live: &BTreeMap<usize, L>) -> Self {
        live.iter()
            .map(|(&agent, own)| (agent, S::store(own)))
            .collect()
    }

    fn restore(self) -> BTreeMap<usize, L> {
        self.into_iter().map(Stored::restore).collect()
    }
}
