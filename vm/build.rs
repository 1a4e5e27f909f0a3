//! Decides whether bytecode handlers may call each other. That needs the compiler to turn such
//! calls into jumps, which it does only when optimising, and only on some targets.

fn main() {
    let setting = |name| std::env::var(name).unwrap_or_default();
    let optimises = matches!(setting("OPT_LEVEL").as_str(), "2" | "3" | "s" | "z");
    let has_sibling_calls =
        matches!(setting("CARGO_CFG_TARGET_ARCH").as_str(), "x86_64" | "aarch64")
            && setting("CARGO_CFG_TARGET_FAMILY") == "unix";
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(entail_tail_calls)");
    if optimises && has_sibling_calls {
        println!("cargo::rustc-cfg=entail_tail_calls");
    }
}
