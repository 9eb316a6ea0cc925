//! Numbers, dates and times in the spellings that people and spreadsheets give them.

use jiff::civil::Date;

pub(super) enum Unreadable {
    /// What it should have been.
    Not(&'static str),
    /// How to write it instead.
    Ambiguous(&'static str),
}

/// Up to nine digits and nothing else.
#[inline]
fn digits(text: &[u8]) -> Option<u32> {
    let push = |value: u32, byte: &u8| byte.is_ascii_digit().then(|| value * 10 + u32::from(byte - b'0'));
    if matches!(text.len(), 1..=9) { text.iter().try_fold(0, push) } else { None }
}

/// A finite number with a decimal point or comma.
pub fn parse_decimal(text: &str) -> Option<f64> {
    let plain = |letter: char| match letter {
        ',' | '．' => Some('.'),
        '−' | '－' => Some('-'),
        '０'..='９' => char::from_digit(u32::from(letter) - u32::from('０'), 10),
        // The spaces with which spreadsheets group thousands.
        '\u{a0}' | '\u{202f}' => None,
        other => Some(other),
    };
    let respelled = || text.trim_end_matches('°').chars().filter_map(plain).collect::<String>().parse().ok();
    text.parse().ok().or_else(respelled).filter(|value: &f64| value.is_finite())
}

#[inline]
pub(super) fn whole(text: &str) -> Result<u32, Unreadable> {
    digits(text.as_bytes()).map_or_else(|| respelled_whole(text), Ok)
}

#[cold]
fn respelled_whole(text: &str) -> Result<u32, Unreadable> {
    let is_group = |text: &str| digits(text.as_bytes()).is_some();
    if let Some((before, after)) = text.split_once(['.', ','])
        && (before.len() <= 3 && is_group(before) && !before.starts_with('0'))
        && (after.len() == 3 && is_group(after))
    {
        return Err(Unreadable::Ambiguous("Write it without a thousands separator or decimals"));
    }
    let value = parse_decimal(text).filter(|&value| f64::from(value as u32) == value);
    value.map(|value| value as u32).ok_or(Unreadable::Not("a whole number from 0 to 4294967295"))
}

#[inline]
pub(super) fn flag(text: &str) -> Result<bool, Unreadable> {
    let is_any = |words: [&str; 2]| words.iter().any(|word| text.eq_ignore_ascii_case(word));
    match whole(text) {
        Ok(value @ (0 | 1)) => Ok(value == 1),
        _ if is_any(["true", "yes"]) => Ok(true),
        _ if is_any(["false", "no"]) => Ok(false),
        _ => Err(Unreadable::Not("1 or 0")),
    }
}

#[inline]
pub fn parse_clock(text: &str) -> Option<u32> {
    clock(text).ok()
}

pub(super) fn clock(text: &str) -> Result<u32, Unreadable> {
    let seconds = twenty_four_hours(text.as_bytes()).or_else(|| twelve_hours(text));
    seconds.ok_or(Unreadable::Not("a time such as 08:05:00"))
}

#[inline]
fn twenty_four_hours(text: &[u8]) -> Option<u32> {
    let mut parts = text.split(|&byte| byte == b':').map(digits);
    let (hours, minutes, seconds) = (parts.next()??, parts.next()??, parts.next().unwrap_or(Some(0))?);
    let is_valid = hours < 1000 && minutes < 60 && seconds <= 60 && parts.next().is_none();
    is_valid.then(|| hours * 3600 + minutes * 60 + seconds)
}

#[cold]
fn twelve_hours(text: &str) -> Option<u32> {
    const HALF_DAY: u32 = 12 * 3600;
    let text = text.to_ascii_lowercase();
    let (time, start) =
        text.strip_suffix("am").zip(Some(0)).or(text.strip_suffix("pm").zip(Some(HALF_DAY)))?;
    let seconds = twenty_four_hours(time.trim_end().as_bytes())?;
    (seconds < HALF_DAY + 3600).then_some(start + seconds % HALF_DAY)
}

pub(super) fn moment(text: &str) -> Result<(Date, u32, Option<i32>), Unreadable> {
    const INVALID: Unreadable = Unreadable::Not("a date and time such as 2016-11-04 08:05:00");
    // Spreadsheets leave out midnight.
    let Some(colon) = text.find(':') else { return Ok((date(text)?, 0, None)) };
    let day = text[..colon].trim_end_matches(|letter: char| letter.is_ascii_digit());
    let (time, offset) = text[day.len()..]
        .split_at(text[day.len()..].find(['+', '-', 'Z', 'U']).unwrap_or(text.len() - day.len()));
    let offset = match offset.trim_start_matches("UTC") {
        _ if offset.is_empty() => None,
        "" | "Z" => Some(0),
        signed => Some(utc_offset(signed).ok_or(INVALID)?),
    };
    let whole_seconds = match time.split_once('.') {
        Some((before, after)) => {
            before.to_owned() + after.trim_start_matches(|letter: char| letter.is_ascii_digit())
        }
        None => time.to_owned(),
    };
    let seconds = clock(whole_seconds.trim_end()).map_err(|_| INVALID)?;
    Ok((date(day.trim_end_matches([' ', 'T', ',']))?, seconds, offset))
}

/// `+01`, `+0100` or `-03:30`, in seconds.
fn utc_offset(text: &str) -> Option<i32> {
    let (sign, rest) =
        text.strip_prefix('+').map(|rest| (1, rest)).or(text.strip_prefix('-').map(|rest| (-1, rest)))?;
    let number = digits(rest.replacen(':', "", 1).as_bytes())?;
    let (hours, minutes) = if rest.len() <= 2 { (number, 0) } else { (number / 100, number % 100) };
    (hours < 24 && minutes < 60).then(|| sign * (hours * 3600 + minutes * 60).cast_signed())
}

/// `None` also for a date that can be read in two ways.
pub fn parse_date(text: &str) -> Option<Date> {
    date(text).ok()
}

pub(super) fn date(text: &str) -> Result<Date, Unreadable> {
    const INVALID: Unreadable = Unreadable::Not("a date such as 20161104 or 2016-11-04");
    let civil = |year: u32, month: u32, day: u32| {
        Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?).ok()
    };
    if let Ok(value @ 10_000_000..) = whole(text) {
        return civil(value / 10_000, value / 100 % 100, value % 100).ok_or(INVALID);
    }
    let text = text.strip_suffix("00:00:00").map_or(text, |date| date.trim_end_matches([' ', 'T']));
    let parts: Option<Vec<u32>> = text.split(['-', '/', '.']).map(|part| digits(part.as_bytes())).collect();
    match parts.as_deref() {
        Some(&[year @ 1000..=9999, month, day]) => civil(year, month, day),
        Some(&[day, month, year @ 1000..=9999]) if text.contains('.') => civil(year, month, day),
        Some(&[first, second, year @ 1000..=9999]) => {
            match (civil(year, first, second), civil(year, second, first)) {
                (Some(one), Some(other)) if one != other => {
                    return Err(Unreadable::Ambiguous("Write dates with the year first, such as 2016-11-04"));
                }
                (one, other) => one.or(other),
            }
        }
        _ => ["%d %b %Y", "%d-%b-%Y", "%b %d, %Y", "%d %B %Y", "%B %d, %Y"]
            .iter()
            .find_map(|format| Date::strptime(format, text).ok().filter(|date| date.year() >= 1000)),
    }
    .ok_or(INVALID)
}
