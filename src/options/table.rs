//! A struct of options, and the macro that declares one.

use super::{Given, OptionValue, Parameter};
use crate::error::{Result, bail, error};

/// Finds what the user has given for a parameter.
pub type FindGiven<'a> = &'a dyn Fn(&Parameter) -> Result<Option<Given>>;

/// Implemented by [`options!`].
pub trait OptionTable: Sized {
    /// Its own, and those that it takes from other tables.
    fn parameters() -> Vec<Parameter>;

    /// Checks each value on its own, and applies the defaults.
    fn read(lookup: FindGiven) -> Result<Self>;

    /// Replaces the value of one of its own options.
    fn assign(&mut self, key: &str, given: &Given) -> Result<&mut Self>;

    /// Those of its own parameters that are set.
    fn in_use(&self) -> Vec<Parameter>;

    /// Refuses an option beside one that it excludes, or without one that it needs.
    fn check_relations(&self) -> Result<()> {
        let in_use = self.in_use();
        let find = |key: &str| in_use.iter().find(|other| other.key == key);
        for own in &in_use {
            if let Some(other) = own.excludes.iter().find_map(|key| find(key)) {
                bail!(Options, "{own} and {other} cannot be used together. Leave one of them out");
            } else if let Some(needed) = own.needs.iter().find(|key| find(key).is_none()) {
                bail!(Options, "{own} needs {needed}=, which is missing");
            }
        }
        Ok(())
    }
}

impl Parameter {
    /// With all that follows from the name and the type of its field.
    pub(crate) fn of_field<T: OptionValue>(self, name: &'static str) -> Self {
        Self {
            key: name.trim_start_matches("r#"),
            multiple: T::IS_LIST,
            choices: self.choices.or(Some(T::choices)),
            ..self
        }
    }

    pub(crate) fn given_or_default(&self, lookup: FindGiven) -> Result<Option<Given>> {
        Ok(lookup(self)?.or(self.default.map(Given::from)))
    }

    pub(crate) fn read<T: OptionValue>(&self, lookup: FindGiven) -> Result<T> {
        match self.given_or_default(lookup)? {
            Some(given) => T::parse(self, &given),
            None => T::absent().ok_or_else(|| error!(Options, "{self} is missing ({})", self.label)),
        }
    }
}

/// Declares a struct whose fields are options.
///
/// - `key: Type = parameter,` is an option. Its type is an [`OptionValue`].
/// - `key(Argument): Type = parameter,` also has a public setter.
/// - `with name: Table = adjust,` after the struct takes in another table. `adjust` changes each of its
///   parameters, or leaves it out with `None`.
macro_rules! options {
    (
        $(#[$attribute:meta])*
        $visibility:vis struct $name:ident {
            $($key:ident $(($argument:ty))?: $type:ty = $parameter:expr,)*
        }
        $(with $part:ident: $table:ty = $adjust:expr,)*
    ) => {
        $(#[$attribute])*
        $visibility struct $name {
            $(pub(crate) $key: $type,)*
            $(pub(crate) $part: $table,)*
        }

        impl $name {$($(
            #[doc = concat!("Sets the option `", stringify!($key), "`, unless the value is wrong for it.")]
            pub fn $key(&mut self, $key: $argument) -> $crate::error::Result<&mut Self> {
                $crate::options::OptionTable::assign(self, stringify!($key), &$key.into())
            }
        )?)*}

        const _: () = {
            use $crate::error::{Result, bail};
            use $crate::options::{Given, FindGiven, OptionTable, OptionValue, Parameter};

            struct Declared {
                $($key: Parameter,)*
            }
            static DECLARED: std::sync::LazyLock<Declared> = std::sync::LazyLock::new(|| Declared {
                $($key: Parameter::of_field::<$type>($parameter, stringify!($key)),)*
            });

            impl OptionTable for $name {
                fn parameters() -> Vec<Parameter> {
                    let own = [$(DECLARED.$key),*].into_iter();
                    own$(.chain(<$table>::parameters().into_iter().filter_map($adjust)))*.collect()
                }

                fn read(lookup: FindGiven) -> Result<Self> {
                    Ok(Self {
                        $($key: DECLARED.$key.read(lookup)?,)*
                        $($part: <$table>::read(&|&parameter| {
                            Some(parameter).and_then($adjust).map_or(Ok(None), |own| own.given_or_default(lookup))
                        })?,)*
                    })
                }

                fn assign(&mut self, key: &str, given: &Given) -> Result<&mut Self> {
                    match key {
                        $(_ if key == DECLARED.$key.key => self.$key = OptionValue::parse(&DECLARED.$key, given)?,)*
                        _ => bail!(Options, "{key}= is not an option"),
                    }
                    Ok(self)
                }

                fn in_use(&self) -> Vec<Parameter> {
                    [$(self.$key.is_set().then_some(DECLARED.$key)),*].into_iter().flatten().collect()
                }
            }
        };
    };
}

pub(crate) use options;
