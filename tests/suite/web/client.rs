//! The client: redirects, time-outs and certificates.

use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair};

use super::{curl_with, serve};
use crate::support::{Finished, Folder};

const FETCH: &str = r#"fetch(Method, Url, Options) :- true | http_request(Method, Url, Options, Response), show(Response).
    show(response(Code, _, Body)) :- true | format("~d ~s", [Code, Body])."#;

fn fetch(method: &str, url: &str, options: &str) -> Finished {
    let goal = format!("fetch({method}, '{url}', {options})");
    let mut finished = Folder::with_files([("p.ent", FETCH)]).run(&["p.ent", "-g", &goal], "");
    finished.out = finished.out.trim_end_matches("true\n").trim_end().into();
    finished
}

fn fails_with(finished: Finished, reason: &str) {
    assert!(
        finished.exit == Some(2) && finished.err.contains(reason),
        "{}{}",
        finished.out,
        finished.err
    );
}

#[test]
fn redirects_are_followed_as_browsers_follow_them() {
    let (_run, port) = serve("[]", &[]);
    let moved = |code, options| {
        fetch("post", &format!("http://127.0.0.1:{port}/moved/{code}?to=/show"), options).out
    };
    assert_eq!(moved(303, "[body(hello)]"), r#"200 [get-[],[],[],""]"#);
    assert_eq!(moved(307, "[body(hello)]"), r#"200 [post-[],[],[],"hello"]"#);
    assert_eq!(moved(307, "[body(stream([hello]))]"), "307");
    assert_eq!(moved(302, "[redirects(0)]"), "302");
    fails_with(
        fetch("get", &format!("http://127.0.0.1:{port}/loop"), "[]"),
        "redirects more than 10 times",
    );
}

#[test]
fn credentials_do_not_follow_a_redirect_to_another_server() {
    let program = "main :- true | http_listen(0, Port, Requests), writeln(Port), answer(Requests).
        answer([request(_, _, Details, Response)|_]) :- memberchk(headers(Headers), Details) | Response = response(200, [], json(Headers)).";
    let (other, (_run, port)) = (crate::running::Run::start(program, &[]), serve("[]", &[]));
    let url = format!("http://127.0.0.1:{port}/moved/302?to=http://127.0.0.1:{}/", other.line());
    let seen =
        fetch("get", &url, "[headers([authorization=secret, cookie=secret, accept=kept])]").out;
    assert!(seen.contains("kept") && !seen.contains("secret"), "{seen}");
}

#[test]
fn a_request_has_limits_on_time_and_size() {
    let (_run, port) = serve("[]", &[]);
    fails_with(
        fetch("get", &format!("http://127.0.0.1:{port}/never"), "[timeout(100)]"),
        "timed out after 100 ms",
    );
    fails_with(
        fetch("get", &format!("http://127.0.0.1:{port}/count/-1"), "[max_body_size(1000)]"),
        "larger than 1000 bytes",
    );
    fails_with(
        fetch("get", &format!("http://127.0.0.1:{port}/broken"), "[]"),
        "io error: cannot get",
    );
}

#[test]
fn certificates_are_served_and_verified() {
    let mut parameters = CertificateParams::default();
    parameters.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
    parameters.distinguished_name.push(rcgen::DnType::CommonName, "an authority for tests");
    let authority = CertifiedIssuer::self_signed(parameters, KeyPair::generate().unwrap()).unwrap();
    let key = KeyPair::generate().unwrap();
    let own =
        CertificateParams::new(["localhost".into()]).unwrap().signed_by(&key, &authority).unwrap();
    let folder = Folder::with_files([
        ("ca", &*authority.pem()),
        ("own", &own.pem()),
        ("key", &key.serialize_pem()),
    ]);
    let [authority, own, key] =
        ["ca", "own", "key"].map(|name| folder.path(name).display().to_string());
    let (_run, port) = serve(&format!("[certificate('{own}'), key('{key}')]"), &[]);

    let (url, trusting) = (
        format!("https://localhost:{port}/echo"),
        format!("[authority('{authority}'), body(safe)]"),
    );
    assert_eq!(curl_with(&[&url, "--cacert", &authority, "--data", "safe"]).1, "safe 200");
    assert_eq!(fetch("post", &url, &trusting).out, "200 safe");
    fails_with(fetch("get", &url, "[]"), "certificate");
    fails_with(fetch("post", &url.replace("localhost", "127.0.0.1"), &trusting), "certificate");
    let plain = url.replace("echo", "moved/302?to=http://localhost:") + &port;
    fails_with(fetch("get", &plain, &trusting), "without TLS");
    let swapped = folder.run(&["-g", "http_listen(0, _, _, [certificate(key), key(own)])"], "");
    fails_with(swapped, "key has no usable certificate");
}
