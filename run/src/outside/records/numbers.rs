//! Which fields are numbers.

use entail_base::value::Value;

/// What follows one digit or more.
fn after_digits(text: &str) -> Option<&str> {
    let count = text.bytes().take_while(u8::is_ascii_digit).count();
    (count > 0).then(|| &text[count..])
}

/// The commonest plain number: a few digits and nothing else.
#[inline]
pub fn short_count(field: &str) -> Option<i64> {
    let [b'1'..=b'9', ..] = field.as_bytes() else { return None };
    (field.len() < 18).then_some(())?;
    field
        .bytes()
        .try_fold(0, |value, it| it.is_ascii_digit().then(|| 10 * value + i64::from(it - b'0')))
}

/// A plain number has an optional minus, digits with no leading zero, a fraction and an exponent.
#[inline]
pub fn plain_number(field: &str, point: char) -> Option<Value> {
    let text = field.trim_ascii();
    let unsigned = text.strip_prefix('-').unwrap_or(text);
    let mut rest = after_digits(unsigned)?;
    if unsigned.starts_with('0') && unsigned.len() - rest.len() > 1 {
        return None;
    }
    if rest.is_empty() {
        return Some(text.parse().map_or_else(|_| Value::Exact(text.into()), Value::Integer));
    }
    if let Some(fraction) = rest.strip_prefix(point) {
        rest = after_digits(fraction)?;
    }
    if let Some(exponent) = rest.strip_prefix(['e', 'E']) {
        rest = after_digits(exponent.strip_prefix(['+', '-']).unwrap_or(exponent))?;
    }
    rest.is_empty().then_some(())?;
    let value = if point == '.' { text.parse() } else { text.replace(point, ".").parse() };
    value.ok().filter(|value: &f64| value.is_finite()).map(Value::Float)
}
