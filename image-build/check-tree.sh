#!/bin/bash
# Checks a device tree that has Vigil's overlay merged in. usage: check-tree.sh DTB
set -euo pipefail
tree=$1
expect() {
    local found
    found=$(fdtget "$tree" "$1" "$2")
    [ "$found" = "$3" ] || { echo "check-tree.sh: $1 $2 is '$found', not '$3'" >&2 && exit 1; }
}

gpio=$(fdtget "$tree" "$(fdtget "$tree" /__symbols__ gpio)" phandle)
while read -r alias driver select; do
    bus=$(fdtget "$tree" /aliases "$alias")
    expect "$bus" compatible "$driver"
    expect "$bus" status okay
    expect "$bus" cs-gpios "$gpio $select 1"
    expect "$bus/sensor@0" reg 0
done <<EOF
spi0 brcm,bcm2835-spi 8
spi1 brcm,bcm2835-aux-spi 18
spi4 brcm,bcm2835-spi 4
EOF
bus=$(fdtget "$tree" /aliases i2c1)
expect "$bus" status okay
expect "$bus/rtc@68" compatible maxim,ds3231
