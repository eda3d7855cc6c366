//! Fills any serde type from the document, by the case file's rules.
//!
//! A number may be a constant expression. A word names an enum's variant in any letter case, and so does
//! a table's `kind`, whose other keys then fill the variant. A key that nothing reads is an error.

use serde::de::value::{MapDeserializer, SeqDeserializer};
use serde::de::{self, DeserializeOwned, DeserializeSeed, IntoDeserializer, Visitor};

use super::document::{Data, Value};
use super::formula::{Formula, LOCATED};
use crate::expr::Scope;
use crate::input::Fault;

/// Which other keys a table may hold, beside those of the type being filled.
#[derive(Clone, Copy)]
pub(super) enum Others {
    /// These, which another type reads.
    Only(&'static [&'static str]),
    /// Any: another type checks them.
    Any,
}

#[derive(Clone, Copy)]
pub(super) struct Decoder<'a> {
    value: &'a Value,
    scope: &'a Scope,
    others: Others,
}

pub(super) fn decode<T: DeserializeOwned>(value: &Value, scope: &Scope, others: Others) -> Result<T, Fault> {
    T::deserialize(Decoder { value, scope, others }).map_err(|fault| fault.or_at(value.span))
}

/// Whether two words differ only in letter case, padding or the choice of separator.
pub(super) fn same_word(a: &str, b: &str) -> bool {
    let plain = |word: &str| word.trim().to_lowercase().replace(['_', ' ', '–'], "-");
    plain(a) == plain(b)
}

impl de::Error for Fault {
    fn custom<T: std::fmt::Display>(message: T) -> Self {
        Fault::unplaced(message.to_string())
    }

    fn missing_field(field: &'static str) -> Self {
        Fault::unplaced(format!("the key `{field}` is missing"))
    }
}

impl<'a> Decoder<'a> {
    fn child(self, value: &'a Value) -> Self {
        Self { value, others: Others::Only(&[]), ..self }
    }

    /// The key that names a table's variant.
    fn tag(self) -> &'static str {
        if matches!(self.others, Others::Only(keys) if keys.contains(&"shape")) { "shape" } else { "kind" }
    }

    fn placed<T>(self, result: Result<T, Fault>) -> Result<T, Fault> {
        result.map_err(|fault| fault.or_at(self.value.span))
    }

    fn number(self) -> Result<f64, Fault> {
        match &self.value.data {
            Data::Number(number) => Ok(*number),
            Data::Text(text) => Formula::new(text, self.value.span).constant(self.scope),
            _ => Err(self.value.mismatch("a number")),
        }
    }

    fn whole_number(self) -> Result<i64, Fault> {
        let number = self.number()?;
        // "0.3/0.1" is meant to be 3.
        if (number - number.round()).abs() > 1e-9 || number.abs() > 1e15 {
            return Err(Fault::new(
                self.value.span,
                format!("expected a whole number below 1e15, found {number:?}"),
            ));
        }
        Ok(number.round() as i64)
    }

    fn check_keys(self, own: &[&'static str]) -> Result<(), Fault> {
        let entries = self.value.table()?.entries();
        let Others::Only(others) = self.others else { return Ok(()) };
        let known = || own.iter().chain(others).copied();
        match entries.iter().find(|entry| !known().any(|key| key == entry.key)) {
            Some(entry) => Err(Fault::unknown(entry.key_span, "key", &entry.key, known())),
            None => Ok(()),
        }
    }

    fn visit_entries<'de, V: Visitor<'de>>(
        self,
        keep: impl Fn(&str) -> bool,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let entries = self.value.entries().iter().filter(|entry| keep(&entry.key));
        let pairs = entries.map(|entry| (entry.key.as_str(), self.child(&entry.value)));
        self.placed(visitor.visit_map(MapDeserializer::new(pairs)))
    }
}

impl<'de> IntoDeserializer<'de, Fault> for Decoder<'_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

macro_rules! whole_numbers {
    ($($method:ident)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
            let number = self.whole_number()?;
            let negative = || Fault::new(self.value.span, format!("{number} is out of range here"));
            visitor.visit_i64::<Fault>(number).map_err(|_| negative())
        }
    )*};
}

impl<'de> de::Deserializer<'de> for Decoder<'_> {
    type Error = Fault;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.placed(match &self.value.data {
            Data::Number(number) => visitor.visit_f64(*number),
            Data::Switch(switch) => visitor.visit_bool(*switch),
            Data::Text(text) => visitor.visit_str(text),
            Data::List(items) => {
                SeqDeserializer::new(items.iter().map(|item| self.child(item))).deserialize_any(visitor)
            }
            Data::Table(_) => self.visit_entries(|_| true, visitor),
        })
    }

    whole_numbers!(deserialize_u8 deserialize_u16 deserialize_u32 deserialize_u64);
    whole_numbers!(deserialize_i8 deserialize_i16 deserialize_i32 deserialize_i64);

    fn deserialize_f32<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.deserialize_f64(visitor)
    }

    fn deserialize_f64<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        self.placed(visitor.visit_f64(self.number()?))
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match &self.value.data {
            Data::Switch(switch) => visitor.visit_bool(*switch),
            Data::Text(word) if same_word(word, "true") => visitor.visit_bool(true),
            Data::Text(word) if same_word(word, "false") => visitor.visit_bool(false),
            _ => Err(self.value.mismatch("true or false")),
        }
    }

    fn deserialize_string<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_str(self.value.text().ok_or_else(|| self.value.mismatch("text in quotes"))?)
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        match self.value.data {
            Data::List(_) => self.deserialize_any(visitor),
            _ => Err(self.value.mismatch("a list in square brackets")),
        }
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_some(self)
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &str, visitor: V) -> Result<V::Value, Fault> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_tuple_struct<V: Visitor<'de>>(
        self,
        name: &str,
        _: usize,
        visitor: V,
    ) -> Result<V::Value, Fault> {
        if name != LOCATED {
            return self.deserialize_seq(visitor);
        }
        let span = self.value.span;
        let [start, end] = [span.start, span.end].map(|at| Value { data: Data::Number(at as f64), span });
        visitor.visit_seq(SeqDeserializer::new([self.child(&start), self.child(&end), self].into_iter()))
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.check_keys(fields)?;
        self.visit_entries(|key| fields.contains(&key), visitor)
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &str,
        variants: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        let (word, noun) = match self.value.data {
            Data::Table(_) => (self.value.get(self.tag()), self.tag()),
            _ => (Some(self.value), "choice"),
        };
        let name = match word {
            Some(word) => {
                let text = word.text().ok_or_else(|| word.mismatch("a word in quotes"))?;
                let found = variants.iter().find(|variant| same_word(variant, text));
                found.ok_or_else(|| Fault::unknown(word.span, noun, text, variants.iter().copied()))?
            }
            None => {
                variants.first().ok_or_else(|| Fault::new(self.value.span, "no entry is expected here"))?
            }
        };
        visitor.visit_enum(Variant { name, decoder: self })
    }

    serde::forward_to_deserialize_any! {
        char str bytes byte_buf unit unit_struct tuple map identifier ignored_any
    }
}

struct Variant<'a> {
    name: &'static str,
    decoder: Decoder<'a>,
}

impl Variant<'_> {
    /// A key of another kind is a likelier slip than a misspelling, so the fault names the kind in force.
    fn check_keys(&self, own: &[&'static str]) -> Result<(), Fault> {
        let tag = self.decoder.tag();
        let default = if self.decoder.value.get(tag).is_some() { "" } else { ", the default" };
        self.decoder.check_keys(own).map_err(|fault| Fault {
            message: format!("{} for the {tag} `{}`{default}", fault.message, self.name),
            ..fault
        })
    }
}

impl<'de> de::EnumAccess<'de> for Variant<'_> {
    type Error = Fault;
    type Variant = Self;

    fn variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<(S::Value, Self), Fault> {
        Ok((seed.deserialize(IntoDeserializer::<Fault>::into_deserializer(self.name))?, self))
    }
}

impl<'de> de::VariantAccess<'de> for Variant<'_> {
    type Error = Fault;

    fn unit_variant(self) -> Result<(), Fault> {
        if self.decoder.value.text().is_some() { Ok(()) } else { self.check_keys(&[]) }
    }

    fn newtype_variant_seed<S: DeserializeSeed<'de>>(self, seed: S) -> Result<S::Value, Fault> {
        seed.deserialize(self.decoder)
    }

    fn tuple_variant<V: Visitor<'de>>(self, _: usize, _: V) -> Result<V::Value, Fault> {
        Err(Fault::unplaced(format!("the kind `{}` has unnamed fields, which no key can fill", self.name)))
    }

    fn struct_variant<V: Visitor<'de>>(
        self,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Fault> {
        self.check_keys(fields)?;
        self.decoder.visit_entries(|key| fields.contains(&key), visitor)
    }
}
