//! Base64 and digests, with the interfaces of SWI-Prolog.

use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig};
use base64::{Engine, alphabet};
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_heap::Term;
use sha2::Digest;

use super::options::{choice, each_option, truth};
use super::{Builtin, Call, library};

pub const BUILTINS: &[Builtin] = &[
    library(
        "base64(++Plain, -Encoded) | base64(-Plain, ++Encoded)",
        "Both are atoms, and each character of Plain is a byte.",
        |call| base64(call, Base64 { is_utf8: false, ..OF_ATOMS }),
    ),
    library(
        "base64url(++Plain, -Encoded) | base64url(-Plain, ++Encoded)",
        "The same, in UTF-8 and in the alphabet for URLs.",
        |call| base64(call, Base64 { is_for_urls: true, ..OF_ATOMS }),
    ),
    library(
        "base64_encoded(++Plain, -Encoded, ++Options) | base64_encoded(-Plain, ++Encoded, ++Options)",
        "The same, of strings in UTF-8. The options are as/1, charset/1, padding/1 and encoding/1.",
        |call| {
            let mut how = Base64 { gives_atoms: false, ..OF_ATOMS };
            each_option(call.argument(2), "base64_option", |name, value| {
                match name {
                    "as" => how.gives_atoms = choice(value, ["string", "atom"])? == 1,
                    "charset" => how.is_for_urls = choice(value, ["classic", "url"])? == 1,
                    "padding" => how.pads = truth(value)?,
                    "encoding" => how.is_utf8 = is_utf8(value)?,
                    _ => return None,
                }
                Some(())
            })?;
            base64(call, how)
        },
    ),
    library(
        "md5_hash(++Text, -Hash, ++Options)",
        "Hash is an atom of hexadecimal digits. With encoding(octet), each character is a byte.",
        |call| {
            let hash = hexadecimal(&hashed(call, "md5_option", &[("md5", digest::<md5::Md5>)])?);
            call.give_new(1, |heap| heap.atom(&hash))
        },
    ),
    library(
        "sha_hash(++Text, -Bytes, ++Options)",
        "The same, as a list. The option algorithm/1 is sha1, the default, or sha224, sha256, sha384 or sha512.",
        |call| {
            let bytes = hashed(call, "sha_option", SHA)?;
            let bytes = Vec::from_iter(bytes.into_iter().map(|byte| Term::int(byte.into())));
            call.give_new(1, |heap| heap.list(&bytes))
        },
    ),
    library("hash_atom(++Bytes, -Hash)", "Hash is the list Bytes in hexadecimal digits.", |call| {
        let byte = |it: Term| it.expect_int()?.try_into().map_err(|_| Error::expected("byte", it));
        let bytes = call.argument(0).expect_list()?.into_iter().map(byte);
        let hash = hexadecimal(&bytes.collect::<Result<Vec<u8>, _>>()?);
        call.give_new(1, |heap| heap.atom(&hash))
    }),
];

type Algorithm = (&'static str, fn(&[u8]) -> Vec<u8>);

const SHA: &[Algorithm] = &[
    ("sha1", digest::<sha1::Sha1>),
    ("sha224", digest::<sha2::Sha224>),
    ("sha256", digest::<sha2::Sha256>),
    ("sha384", digest::<sha2::Sha384>),
    ("sha512", digest::<sha2::Sha512>),
];

#[derive(Clone, Copy)]
struct Base64 {
    is_for_urls: bool,
    pads: bool,
    is_utf8: bool,
    gives_atoms: bool,
}

const OF_ATOMS: Base64 =
    Base64 { is_for_urls: false, pads: true, is_utf8: true, gives_atoms: true };

fn is_utf8(encoding: Term) -> Option<bool> {
    choice(encoding, ["utf8", "octet", "iso_latin_1"]).map(|place| place == 0)
}

fn bytes_of(text: Term, is_utf8: bool) -> Result<Vec<u8>, Error> {
    let text = text.expect_text()?;
    if is_utf8 {
        return Ok(text.as_bytes().into());
    }
    text.chars().map(|it| u8::try_from(it).map_err(|_| Error::representation("encoding"))).collect()
}

fn base64(call: &mut Call<'_>, how: Base64) -> Holds {
    let config = GeneralPurposeConfig::new()
        .with_encode_padding(how.pads)
        .with_decode_padding_mode(DecodePaddingMode::Indifferent);
    let alphabet = if how.is_for_urls { &alphabet::URL_SAFE } else { &alphabet::STANDARD };
    let engine = GeneralPurpose::new(alphabet, config);
    let (result, text) = if call.argument(0).first_unbound().is_none() {
        (1, engine.encode(bytes_of(call.argument(0), how.is_utf8)?))
    } else {
        let wrong =
            |cause: &str| Error::with_message("syntax_error", &format!("invalid base64: {cause}"));
        let bytes = engine
            .decode(&*call.argument(1).expect_text()?)
            .map_err(|it| wrong(&it.to_string()))?;
        match how.is_utf8 {
            true => (0, String::from_utf8(bytes).map_err(|_| wrong("its bytes are not UTF-8"))?),
            false => (0, bytes.into_iter().map(char::from).collect()),
        }
    };
    if call.is_bound(result) {
        return Ok(*call.argument(result).expect_text()? == text);
    }
    call.give_new(result, |heap| match how.gives_atoms {
        true => heap.atom(&text),
        false => heap.string(&text),
    })
}

fn digest<D: Digest>(bytes: &[u8]) -> Vec<u8> {
    D::digest(bytes).to_vec()
}

/// The first of the algorithms is the default.
fn hashed(call: &Call<'_>, domain: &str, algorithms: &[Algorithm]) -> Result<Vec<u8>, Error> {
    let (mut algorithm, mut as_utf8) = (algorithms[0], true);
    each_option(call.argument(2), domain, |name, value| {
        match (name, value.as_atom()?.as_str()) {
            ("algorithm", wanted) => algorithm = *algorithms.iter().find(|it| it.0 == wanted)?,
            ("encoding", _) => as_utf8 = is_utf8(value)?,
            _ => return None,
        }
        Some(())
    })?;
    Ok(algorithm.1(&bytes_of(call.argument(0), as_utf8)?))
}

fn hexadecimal(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02x}")).collect()
}
