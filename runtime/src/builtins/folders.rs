//! Files and folders as wholes: finding, listing, renaming and deleting them.

use std::fs;
use std::io;
use std::path::PathBuf;

use entail_base::environment::Environment;
use entail_base::error::{Error, Holds};
use entail_base::expect::Expect;
use entail_lang::program::Effect::Other;

use super::files::file_error;
use super::{Builtin, Call, builtin, stateful};

pub const BUILTINS: &[Builtin<Environment>] = &[
    stateful("exists_file(+File)", "File exists, and is no directory.", |call| {
        Ok(path(call, 0, "access")?.is_file())
    }),
    stateful("exists_directory(+Directory)", "Directory exists.", |call| {
        Ok(path(call, 0, "access")?.is_dir())
    }),
    stateful("delete_file(+File)", "Deletes File.", |call| {
        act(call, "delete", fs::remove_file).map(|()| true)
    }),
    builtin(
        Other,
        "rename_file(++Old, ++New)",
        "Renames a file or a directory in one step. It replaces a file New.",
        |call| {
            let new = path(call, 1, "rename")?;
            let culprit = usize::from(path(call, 0, "rename")?.symlink_metadata().is_ok());
            let renamed = fs::rename(path(call, 0, "rename")?, new);
            renamed
                .map(|()| true)
                .map_err(|error| file_error(error, "rename", call.argument(culprit)))
        },
    )
    .replaceable(),
    builtin(
        Other,
        "directory_files(++Directory, -Names)",
        "Names are the atoms of all in Directory, with . and .. too, in order.",
        list,
    )
    .replaceable(),
    builtin(Other, "make_directory(++Directory)", "Makes Directory.", |call| {
        act(call, "create", fs::create_dir).map(|()| true)
    })
    .replaceable(),
    builtin(Other, "delete_directory(++Directory)", "Deletes Directory, which is empty.", |call| {
        act(call, "delete", fs::remove_dir).map(|()| true)
    })
    .replaceable(),
    builtin(Other, "size_file(++File, -Bytes)", "File has so many Bytes.", |call| {
        let size = act(call, "access", fs::metadata)?.len();
        call.give_count(1, size as usize)
    })
    .replaceable(),
];

fn path(call: &Call<'_, Environment>, index: usize, action: &str) -> Result<PathBuf, Error> {
    let name = call.argument(index).expect_text()?;
    call.environment().permit_files(action, call.argument(index)).map(|()| (*name).into())
}

/// Does something to the file that the first argument names.
fn act<T>(
    call: &Call<'_, Environment>,
    action: &str,
    work: impl FnOnce(PathBuf) -> io::Result<T>,
) -> Result<T, Error> {
    work(path(call, 0, action)?).map_err(|error| file_error(error, action, call.argument(0)))
}

fn list(call: &mut Call<'_, Environment>) -> Holds {
    let name =
        |entry: io::Result<fs::DirEntry>| Ok(entry?.file_name().to_string_lossy().into_owned());
    let mut names: Vec<String> =
        act(call, "access", |path| fs::read_dir(path)?.map(name).collect())?;
    names.extend([".".into(), "..".into()]);
    names.sort();
    let atoms = Vec::from_iter(names.iter().map(|name| call.heap().atom(name)));
    call.give_new(1, |heap| heap.list(&atoms))
}
