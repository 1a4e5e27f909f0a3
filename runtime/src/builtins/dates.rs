//! Dates and times, with the interface of SWI-Prolog. A stamp is seconds since 1970. A date is
//! `date(Y, M, D, H, Min, S, Offset, Zone, Saving)`, whose offset is in seconds *west* of Greenwich.

use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::Term;
use entail_lang::{Atom, atom};
use jiff::civil::{Date, DateTime};
use jiff::fmt::temporal::Pieces;
use jiff::fmt::{rfc2822, strtime};
use jiff::tz::{Offset, TimeZone};
use jiff::{SignedDuration, Span, Timestamp, Zoned};

use super::{Builtin, Call, library};

pub const BUILTINS: &[Builtin] = &[
    library(
        "parse_time(++Text, -Stamp)",
        "Text is a time in ISO 8601 or RFC 1123. With no offset it is in UTC.",
        parse_time,
    ),
    library(
        "parse_time(++Text, ?Format, -Stamp)",
        "The same, in iso_8601 or rfc_1123.",
        parse_time,
    ),
    library(
        "stamp_date_time(++Stamp, -Date, +Zone)",
        "Date is a date/9. Zone is local, 'UTC', an offset, or a name such as 'Europe/Paris'.",
        stamp_date_time,
    ),
    library(
        "date_time_stamp(++Date, -Stamp)",
        "Date is a date/9, or a date/3 in local time. Parts that are out of range carry over.",
        |call| {
            let stamp = stamp_of(zoned_date(call.argument(0))?.timestamp());
            call.give_new(1, |heap| heap.float(stamp))
        },
    ),
    library(
        "day_of_the_week(++Date, -Day)",
        "Day is 1 for a Monday, and 7 for a Sunday.",
        |call| {
            let day = zoned_date(call.argument(0))?.weekday().to_monday_one_offset();
            call.give(1, Term::int(day.into()))
        },
    ),
    library("$time_text(++Format, ++Time, -Text)", "What format_time/3 writes.", time_text),
];

fn stamp_of(time: Timestamp) -> f64 {
    time.as_duration().as_secs_f64()
}

fn seconds_in(term: Term) -> Result<SignedDuration, Error> {
    let seconds =
        term.resolved().as_number().ok_or_else(|| Error::expected("number", term))?.to_f64();
    // A stamp of today is not exact beyond microseconds.
    let microseconds = Some((seconds * 1e6).round())
        .filter(|it| it.is_finite())
        .ok_or(())
        .map_err(out_of_range)?;
    Ok(SignedDuration::from_micros(microseconds as i64))
}

fn out_of_range<E>(_: E) -> Error {
    Error::representation("time")
}

fn timestamp(term: Term) -> Result<Timestamp, Error> {
    Timestamp::from_duration(seconds_in(term)?).map_err(out_of_range)
}

fn zone(term: Term) -> Result<TimeZone, Error> {
    let zone = match term.resolved().as_atom().map(Atom::as_str) {
        Some("local" | "-") => Some(TimeZone::system()),
        Some("UTC") => Some(TimeZone::UTC),
        Some(name) => TimeZone::get(name).ok(),
        None => {
            let east = term.expect_int()?.checked_neg().and_then(|it| it.try_into().ok());
            east.and_then(|it| Offset::from_seconds(it).ok()).map(TimeZone::fixed)
        }
    };
    zone.ok_or_else(|| Error::domain("timezone", term))
}

fn zoned_date(term: Term) -> Result<Zoned, Error> {
    let none = Term::atom(Atom::MINUS);
    let short = term.arguments_of(atom!("date"));
    let short =
        short.map(|[y, m, d]| [y, m, d, Term::ZERO, Term::ZERO, Term::ZERO, none, none, none]);
    let [year, month, day, hour, minute, second, offset, name, _] =
        short.or(term.arguments_of(atom!("date"))).ok_or_else(|| Error::expected("date", term))?;
    let year = year.expect_int()?.try_into().map_err(out_of_range)?;
    let [month, day, hour, minute] = [month, day, hour, minute].map(Term::expect_int);
    let (month, day, hour, minute) = (month?, day?, hour?, minute?);
    let second = seconds_in(second)?;
    let civil = || -> Result<DateTime, jiff::Error> {
        DateTime::new(year, 1, 1, 0, 0, 0, 0)?
            .checked_add(Span::new().try_months(month.saturating_sub(1))?)?
            .checked_add(Span::new().try_days(day.saturating_sub(1))?)?
            .checked_add(Span::new().try_hours(hour)?)?
            .checked_add(Span::new().try_minutes(minute)?)?
            .checked_add(second)
    };
    let is_given = |part: Term| part.resolved() != none && !part.resolved().is_variable();
    let zone = zone([offset, name].into_iter().find(|&part| is_given(part)).unwrap_or(none))?;
    civil().and_then(|civil| civil.to_zoned(zone)).map_err(out_of_range)
}

fn stamp_date_time(call: &mut Call<'_>) -> Holds {
    let (given, none) = (call.argument(2), Term::atom(Atom::MINUS));
    let (instant, zone) = (timestamp(call.argument(0))?, zone(given)?);
    let (time, about) = (zone.to_datetime(instant), zone.to_offset_info(instant));
    let heap = call.heap();
    let (name, saving) = match given.as_atom().map(Atom::as_str) {
        None => (none, none),
        Some("UTC") => (given, none),
        _ => (
            heap.atom(about.abbreviation()),
            Term::atom(if about.dst().is_dst() { Atom::TRUE } else { Atom::FALSE }),
        ),
    };
    let int = |value: i8| Term::int(value.into());
    let parts = [
        Term::int(time.year().into()),
        int(time.month()),
        int(time.day()),
        int(time.hour()),
        int(time.minute()),
        heap.float(f64::from(time.second()) + f64::from(time.subsec_nanosecond()) / 1e9),
        Term::int((-about.offset().seconds()).into()),
        name,
        saving,
    ];
    call.give_new(1, |heap| heap.compound(atom!("date"), &parts))
}

fn of_iso_8601(text: &str) -> Option<Timestamp> {
    let (civil, offset) = match Pieces::parse(text) {
        Ok(pieces) => (
            pieces.date().to_datetime(pieces.time().unwrap_or_default()),
            pieces.to_numeric_offset().unwrap_or(Offset::UTC),
        ),
        Err(_) => {
            let day = match text.len() {
                7 => Date::strptime("%Y-%m-%d", format!("{text}-01")),
                8 => Date::strptime("%Y-%j", text),
                _ => Date::strptime("%G-W%V-%u", text),
            };
            (day.ok()?.into(), Offset::UTC)
        }
    };
    offset.to_timestamp(civil).ok()
}

fn parse_time(call: &mut Call<'_>) -> Holds {
    let (text, last) = (call.argument(0).expect_text()?, call.arguments.len() - 1);
    let found = of_iso_8601(&text)
        .map(|time| (atom!("iso_8601"), time))
        .or_else(|| Some((atom!("rfc_1123"), rfc2822::parse(&text).ok()?.timestamp())));
    let Some((format, time)) = found else { return Ok(false) };
    Ok((last == 1 || call.give(1, Term::atom(format))?)
        && call.give_new(last, |heap| heap.float(stamp_of(time)))?)
}

fn time_text(call: &mut Call<'_>) -> Holds {
    let (format, time) = (call.argument(0).expect_text()?, call.argument(1));
    let time = match time.is_number() {
        true => timestamp(time)?.to_zoned(TimeZone::system()),
        false => zoned_date(time)?,
    };
    let as_in_c = |part: &str| part.replace("%f", "%6f").replace("%+", "%c");
    let format = Vec::from_iter(format.split("%%").map(as_in_c)).join("%%");
    let config = strtime::Config::new().custom(strtime::PosixCustom::new());
    let mut text = String::new();
    strtime::BrokenDownTime::from(&time)
        .format_with_config(&config, format, &mut text)
        .map_err(|_| Error::domain("time_format", call.argument(0)))?;
    call.give_new(2, |heap| heap.string(&text))
}
