//! The permissions of files, by the numbers that Unix gives them.

/// `mode` has 4 to read, 2 to write and 1 to run. With none, the file must only exist.
pub fn may_access(name: &str, mode: u32) -> bool {
    #[cfg(unix)]
    return rustix::fs::Access::from_bits(mode as _)
        .is_some_and(|it| rustix::fs::access(name, it).is_ok());
    #[cfg(not(unix))]
    return std::fs::metadata(name).is_ok_and(|it| mode & 2 == 0 || !it.permissions().readonly());
}

/// Says whether it could.
pub fn change_mode(name: &str, mode: u32) -> bool {
    let Ok(mut permissions) = std::fs::metadata(name).map(|it| it.permissions()) else {
        return false;
    };
    #[cfg(unix)]
    std::os::unix::fs::PermissionsExt::set_mode(&mut permissions, mode);
    #[cfg(not(unix))]
    permissions.set_readonly(mode & 0o200 == 0);
    std::fs::set_permissions(name, permissions).is_ok()
}
