#!/bin/sh
# Run as root, with the binary in /usr/local/bin. It restarts the service, which ends any flight.
set -eu
cd "$(dirname "$0")"
id mc-swarm >/dev/null 2>&1 || useradd --system --user-group --no-create-home mc-swarm
if [ -d keys ]; then
  install -d -m 755 /etc/mc-swarm
  install -d -m 700 -o mc-swarm /etc/mc-swarm/ROLE /etc/mc-swarm/ROLE/keys
  install -m 600 -o mc-swarm keys/* /etc/mc-swarm/ROLE/keys
fi
if grep -q -- --pilot mc-swarm-ROLE.service; then
  echo 'SUBSYSTEM=="usb", ATTRS{idVendor}=="1915", ATTRS{idProduct}=="7777", GROUP="mc-swarm", MODE="0660"' \
    >/etc/udev/rules.d/99-mc-swarm.rules
  if ! { udevadm control --reload && udevadm trigger --subsystem-match=usb; }; then
    echo "warning: udev did not take the dongle's rule; restart this computer before flying" >&2
  fi
fi
install -m 644 mc-swarm-ROLE.service /etc/systemd/system/
systemctl daemon-reload
systemctl enable mc-swarm-ROLE.service
systemctl restart mc-swarm-ROLE.service
