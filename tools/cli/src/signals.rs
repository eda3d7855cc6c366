//! The signals that ask a run to stop at a checkpoint.

use std::io;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::exit::Exit;

/// From here on, each of those signals sets the flag, and a second Ctrl-C ends the process at once.
pub fn listen() -> io::Result<Arc<AtomicBool>> {
    let stop = Arc::new(AtomicBool::new(false));
    // `timeout` sends SIGTERM twice, to the process and to its group, so a repeat of that is no haste.
    let pressed = Arc::new(AtomicBool::new(false));
    flag::register_conditional_shutdown(SIGINT, Exit::Interrupted as i32, pressed.clone())?;
    flag::register(SIGINT, pressed)?;
    for signal in [SIGINT, SIGTERM] {
        flag::register(signal, stop.clone())?;
    }
    #[cfg(unix)]
    {
        use signal_hook::consts::{SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU};
        // A closed terminal, a scheduler's warnings, and the limit on processor time. `nohup` ignores the first.
        for signal in [SIGHUP, SIGUSR1, SIGUSR2, SIGXCPU].into_iter().filter(|&signal| !is_ignored(signal)) {
            flag::register(signal, stop.clone())?;
        }
    }
    Ok(stop)
}

/// Makes a write past the limit on file size fail with an error, and not end the process.
pub fn survive_file_size_limit() {
    // If this fails, the limit ends the process as it does by default.
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::default());
}

/// Whether the process was started with a signal ignored. No safe call tells this without changing it.
#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with a null new action the call only writes the present one to it.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}
