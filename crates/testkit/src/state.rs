//! A machine's state as JSON, for tests that damage it.

use serde_json::Value;

/// The levels of a device's ports have 128 bits. A `Value` makes a float of those that do not fit 64.
pub fn drop_wide_numbers(value: &mut Value) {
    match value {
        Value::Number(number) if number.is_f64() && number.as_f64() >= Some(u64::MAX as f64) => {
            *value = 0.into()
        }
        Value::Array(items) => items.iter_mut().for_each(drop_wide_numbers),
        Value::Object(fields) => fields.values_mut().for_each(drop_wide_numbers),
        _ => {}
    }
}
