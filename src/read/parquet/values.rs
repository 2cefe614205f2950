//! Interprets stored integers and bytes by their column's type: as decimals, dates, UUIDs or text.

use chrono::DateTime;
use parquet::basic::{ConvertedType, LogicalType, TimeUnit, Type};
use parquet::errors::{ParquetError, Result};
use parquet::schema::types::ColumnDescriptor;

use crate::read::decoded::Values;

/// The most text in one batch of rows. A dictionary can repeat a long string at no cost in the file.
const TEXT_BYTES: usize = 256 << 20;

pub fn from_texts(texts: impl Iterator<Item = String>) -> Values<'static> {
    Values::Text(texts.collect())
}

pub fn from_integers(column: &ColumnDescriptor, integers: Vec<i64>) -> Values<'static> {
    let each = integers.iter().copied();
    let times = |per_second| from_texts(each.clone().map(|time| timestamp(time, per_second)));
    match (column.converted_type(), column.logical_type_ref()) {
        (ConvertedType::DECIMAL, _) if column.type_scale() > 0 => {
            from_texts(each.map(|digits| decimal(digits.into(), column)))
        }
        (ConvertedType::UINT_32, _) if column.physical_type() == Type::INT32 => {
            Values::Whole(each.map(|bits| (bits as u32).into()).collect())
        }
        (ConvertedType::UINT_64, _) if each.clone().any(i64::is_negative) => {
            from_texts(each.map(|bits| (bits as u64).to_string()))
        }
        (ConvertedType::DATE, _) => from_texts(each.map(|days| timestamp(days * 86_400, 1))),
        (ConvertedType::TIMESTAMP_MILLIS, _) => times(1_000),
        (ConvertedType::TIMESTAMP_MICROS, _) => times(1_000_000),
        (_, Some(LogicalType::Timestamp(kind))) => times(match kind.unit {
            TimeUnit::MILLIS => 1_000,
            TimeUnit::MICROS => 1_000_000,
            TimeUnit::NANOS => 1_000_000_000,
        }),
        _ => Values::Whole(integers),
    }
}

pub fn from_bytes<'a>(
    column: &ColumnDescriptor,
    values: impl Iterator<Item = &'a [u8]> + Clone,
) -> Result<Values<'static>> {
    let bytes: usize = values.clone().map(<[u8]>::len).sum();
    let unfit = |what: &str| {
        Err(ParquetError::General(format!(
            "{} holds {what}",
            column.path()
        )))
    };
    Ok(match (column.converted_type(), column.logical_type_ref()) {
        _ if bytes > TEXT_BYTES => {
            return unfit("text too long for names");
        }
        (ConvertedType::DECIMAL, _) if values.clone().any(|value| value.len() > 16) => {
            return unfit("decimals of more than 38 digits");
        }
        (ConvertedType::DECIMAL, _) => {
            let digits = |bytes: &[u8]| {
                let sign = bytes
                    .first()
                    .map_or(0, |&first| i128::from(first as i8) >> 7);
                bytes
                    .iter()
                    .fold(sign, |number, &byte| number << 8 | i128::from(byte))
            };
            from_texts(values.map(|bytes| decimal(digits(bytes), column)))
        }
        (_, Some(LogicalType::Uuid)) => from_texts(values.map(|bytes| {
            let hex = |(at, byte)| {
                format!(
                    "{}{byte:02x}",
                    if [4, 6, 8, 10].contains(&at) { "-" } else { "" }
                )
            };
            bytes.iter().enumerate().map(hex).collect()
        })),
        (_, Some(LogicalType::Float16)) => return unfit("floats of 16 bits"),
        _ => Values::Text(values.collect()),
    })
}

/// Writes a decimal without trailing zeros, so that `12.00` is the node `12`.
fn decimal(digits: i128, column: &ColumnDescriptor) -> String {
    let scale = column.type_scale().clamp(0, 100) as usize;
    let text = format!("{:01$}", digits.unsigned_abs(), scale + 1);
    let (whole, fraction) = text.split_at(text.len() - scale);
    let text = format!(
        "{}{whole}.{}",
        if digits < 0 { "-" } else { "" },
        fraction.trim_end_matches('0')
    );
    text.trim_end_matches('.').into()
}

/// Writes a time in UTC. Midnight is written as a date alone.
pub fn timestamp(time: i64, per_second: i64) -> String {
    let nanoseconds = time.rem_euclid(per_second) * (1_000_000_000 / per_second);
    match DateTime::from_timestamp(time.div_euclid(per_second), nanoseconds as u32) {
        Some(time) => time
            .naive_utc()
            .to_string()
            .trim_end_matches(" 00:00:00")
            .into(),
        None => time.to_string(),
    }
}
