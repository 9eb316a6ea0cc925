//! What the flags of ride pooling and of carpooling have in common.

use clap::Arg;
use clap::builder::TypedValueParser;

/// In seconds. The dispatcher's work grows with the fourth power of it.
pub const LONGEST_WALK: u32 = 1800;

pub fn up_to(seconds: u32) -> impl TypedValueParser<Value = u32> {
    clap::value_parser!(u32).range(..=i64::from(seconds))
}

/// `serve` has the flags of both, so there each carries its service's name, as its id and its variable do.
pub fn named_by_id(prefix: &'static str) -> impl Fn(Arg) -> Arg {
    move |flag| match flag.get_id().clone() {
        id if id.as_str().starts_with(prefix) => flag.long(id),
        _ => flag,
    }
}
