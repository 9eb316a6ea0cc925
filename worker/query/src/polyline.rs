//! Google's encoded polylines.

use hullway_network::Point;

/// The decimals of a degree in the polylines of a response.
pub const PRECISION: u32 = 6;

/// Leaves out a pair that repeats the one before.
pub fn encode(pairs: impl IntoIterator<Item = [i64; 2]>) -> String {
    let pairs = pairs.into_iter();
    let (mut text, mut previous) = (String::with_capacity(8 + 5 * pairs.size_hint().0), None);
    for pair in pairs {
        if previous == Some(pair) {
            continue;
        }
        for (value, base) in pair.into_iter().zip(previous.replace(pair).unwrap_or_default()) {
            let step = value - base;
            let mut bits = ((step << 1) ^ (step >> 63)).cast_unsigned();
            while bits >= 32 {
                text.push(char::from((bits & 31) as u8 + 32 + 63));
                bits >>= 5;
            }
            text.push(char::from(bits as u8 + 63));
        }
    }
    text
}

pub fn of_points(points: impl IntoIterator<Item = Point>) -> String {
    let rounded = |units: i32| (i64::from(units) + 5).div_euclid(10);
    encode(points.into_iter().map(|point| [rounded(point.lat), rounded(point.lon)]))
}

pub fn decode(text: &str) -> impl Iterator<Item = [i64; 2]> {
    let mut steps = text.as_bytes().split_inclusive(|&byte| ends_number(byte)).map(|number| {
        let bits = number.iter().rfold(0, |bits, byte| bits << 5 | i64::from(byte.wrapping_sub(63) & 31));
        (bits >> 1) ^ -(bits & 1)
    });
    let mut pair = [0i64; 2];
    std::iter::from_fn(move || {
        pair = [pair[0].wrapping_add(steps.next()?), pair[1].wrapping_add(steps.next()?)];
        Some(pair)
    })
}

/// The number of pairs.
pub fn len(text: &str) -> usize {
    text.bytes().filter(|&byte| ends_number(byte)).count() / 2
}

fn ends_number(byte: u8) -> bool {
    byte < 32 + 63
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_published_example_comes_out_and_back() {
        let pairs = [[3_850_000, -12_020_000], [4_070_000, -12_095_000], [4_325_200, -12_645_300]];
        let text = encode([pairs[0], pairs[1], pairs[1], pairs[2]]);
        assert_eq!(text, "_p~iF~ps|U_ulLnnqC_mqNvxq`@");
        assert_eq!((decode(&text).collect::<Vec<_>>(), len(&text)), (pairs.to_vec(), 3));
    }
}
