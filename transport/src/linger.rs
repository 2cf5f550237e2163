//! Keeps a dead peer from stalling the router.
//!
//! Zenoh sets `SO_LINGER` to 10 s on every TCP link, and has no setting for it. Closing a link to a
//! computer that has left the network then blocks for that long, sometimes on the one thread that
//! sends to everybody else.

use std::os::fd::BorrowedFd;
use std::time::Duration;

const SWEEP_PERIOD: Duration = Duration::from_millis(250);

/// From now on, turns lingering off on every socket of this process soon after it appears.
pub(crate) fn keep_off() {
    std::thread::spawn(|| {
        loop {
            sweep();
            std::thread::sleep(SWEEP_PERIOD);
        }
    });
}

fn sweep() {
    let entries = std::fs::read_dir("/dev/fd").into_iter().flatten().flatten();
    for number in entries.filter_map(|entry| entry.file_name().to_str()?.parse::<u16>().ok()) {
        // SAFETY: the descriptor is neither read, written nor closed. If its owner has just closed
        // it, the call fails, or reaches another socket that should get the same option.
        #[expect(unsafe_code)]
        let descriptor = unsafe { BorrowedFd::borrow_raw(number.into()) };
        let _ = socket2::SockRef::from(&descriptor).set_linger(None);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sweep_reaches_a_socket_that_it_does_not_own() {
        let socket =
            socket2::Socket::new(socket2::Domain::IPV4, socket2::Type::STREAM, None).unwrap();
        socket.set_linger(Some(Duration::from_secs(10))).unwrap();
        sweep();
        assert_eq!(socket.linger().unwrap(), None);
    }
}
