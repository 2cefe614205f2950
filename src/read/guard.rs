//! The decoders of other crates may panic on a damaged file. We catch that and report it as bad input.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;
use std::thread;

thread_local! {
    static IS_GUARDED: Cell<bool> = const { Cell::new(false) };
}

/// Returns `None` if `decode` panics, and prints nothing about that panic.
pub fn guarded<T>(decode: impl FnOnce() -> T) -> Option<T> {
    silence_guarded_panics();
    let before = IS_GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(decode));
    IS_GUARDED.set(before);
    result.ok()
}

/// Wraps the process's panic hook, which still receives every panic that is not ours to catch.
fn silence_guarded_panics() {
    static WRAP_HOOK: Once = Once::new();
    // Where panics abort, the message is the only trace of one. A panicking thread may not change the hook.
    if cfg!(panic = "unwind") && !thread::panicking() {
        WRAP_HOOK.call_once(|| {
            let previous = panic::take_hook();
            panic::set_hook(Box::new(move |info| {
                if !IS_GUARDED.get() {
                    previous(info);
                }
            }));
        });
    }
}

/// Ends the process on any panic outside a decoder. Only a program may call this, never the library.
pub fn install_panic_hook() {
    let previous = panic::take_hook();
    panic::set_hook(Box::new(move |info| {
        if !IS_GUARDED.get() {
            previous(info);
            std::process::abort();
        }
    }));
}

#[cfg(test)]
mod tests {
    use std::env;
    use std::process::Command;

    use super::*;

    /// The hook belongs to the whole process, so the test runs itself again in a process of its own.
    #[test]
    fn only_the_caller_s_own_panics_reach_its_hook() {
        if env::var_os("PANIC_IN_CHILD").is_some() {
            panic::set_hook(Box::new(|info| eprintln!("the caller's hook: {info}")));
            assert_eq!(guarded(|| panic!("in a decoder")), None::<()>);
            assert!(panic::catch_unwind(|| panic!("in the caller")).is_err());
            return;
        }
        let child = Command::new(env::current_exe().unwrap())
            .args(["only_the_caller_s_own_panics_reach_its_hook", "--nocapture"])
            .env("PANIC_IN_CHILD", "1")
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&child.stderr);
        assert!(child.status.success(), "{printed}");
        assert!(printed.contains("the caller's hook") && printed.contains("in the caller"));
        assert!(!printed.contains("in a decoder"), "{printed}");
    }
}
