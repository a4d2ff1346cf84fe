#!/bin/sh
# Installs, upgrades or removes sunbell on Raspberry Pi OS or Debian. It is safe to run again.
set -eu

usage() {
    cat <<'END'
Usage: sudo deploy/install.sh [--lat DEG --lon DEG] [--tz ZONE] [--name NAME] [--broker URL]
       sudo deploy/install.sh --web
       sudo deploy/install.sh --uninstall [--purge]

The first form installs this checkout, or upgrades to it. Its options go into the first
settings file; an existing one is never changed. Without --lat and --lon it asks for the
place, and finds your devices; with --web it gives a link, and asks on your phone.
--purge removes settings and history too.
--root DIR works under DIR instead of /, and leaves packages, users and systemd alone.
END
}

fail() {
    echo "install.sh: $1" >&2
    exit 2
}

source_dir=$(cd "$(dirname "$0")/.." && pwd)
root='' action=install purge=no web=no
# Options for `sunbell init` rotate to the end of the argument list; the others are taken out.
left=$#
while [ "$left" -gt 0 ]; do
    option=$1
    shift
    left=$((left - 1))
    case $option in
    --uninstall) action=uninstall ;;
    --purge) purge=yes ;;
    --web) web=yes ;;
    -h | --help) usage && exit ;;
    --root | --lat | --lon | --tz | --name | --broker)
        [ "$left" -gt 0 ] || fail "$option needs a value"
        if [ "$option" = --root ]; then
            root=$(realpath -m "$1")
        else
            set -- "$@" "$option" "$1"
        fi
        shift
        left=$((left - 1))
        ;;
    *) fail "unknown option ${option%%=*}; see --help" ;;
    esac
done

home=$root/opt/sunbell
settings=$root/etc/sunbell/sunbell.toml
unit=$root/etc/systemd/system/sunbell.service
set_up=$unit.d/set-up.conf
command_link=$root/usr/local/bin/sunbell

on_system() { [ -z "$root" ]; }
has_systemd() { on_system && [ -d /run/systemd/system ]; }

install_packages() {
    packages=python3-venv
    # On 32-bit Pi OS, numpy comes from piwheels and needs the system's OpenBLAS.
    [ "$(dpkg --print-architecture)" != armhf ] || packages="$packages libopenblas0-pthread"
    for package in $packages; do
        if ! dpkg-query -W -f '${Status}' "$package" 2>/dev/null | grep -q 'ok installed'; then
            apt-get update -qq
            apt-get install -y -qq "$package"
        fi
    done
}

write_settings() {
    "$release/bin/sunbell" init -c "$settings" "$@" >/dev/null
    printf '\n[service]\nstate_dir = "%s"\n' "$root/var/lib/sunbell" >>"$settings"
    chmod 640 "$settings"
    echo "Wrote $settings"
}

# With no settings, `run --web` asks for them, and writes them into a folder that is the service's.
allow_set_up() {
    mkdir -p "$(dirname "$settings")" "$unit.d"
    ! on_system || chown sunbell "$(dirname "$settings")"
    printf '[Service]\nExecStart=\n%s --web\n' "$(grep '^ExecStart=' "$source_dir/deploy/sunbell.service")" >"$set_up"
}

show_link() {
    run=_SYSTEMD_INVOCATION_ID=$(systemctl show --property InvocationID --value sunbell)
    journalctl --sync
    journalctl --quiet --output cat "$run"
}

install_release() {
    python=${PYTHON:-/usr/bin/python3}
    "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' ||
        fail "$python is older than 3.11; use Raspberry Pi OS 12 (Bookworm) or later"
    [ -e "$settings" ] || [ $# -gt 0 ] || [ $web = yes ] || [ -t 0 ] ||
        fail "a first install needs --lat and --lon, or --web"
    [ ! -e "$settings" ] || [ $# -eq 0 ] || echo "Keeping $settings; edit it to change the site."
    [ ! -e "$settings" ] || [ $web = no ] ||
        echo "Keeping $settings; docs/guide/page.md says how to change it from a phone."
    if on_system; then
        install_packages
        id sunbell >/dev/null 2>&1 ||
            useradd --system --user-group --home-dir /var/lib/sunbell --shell /usr/sbin/nologin sunbell
    fi

    # The new release is built beside the running one, which stays if anything fails.
    umask 022
    mkdir -p "$home" "$(dirname "$unit")" "$(dirname "$command_link")"
    release=$(mktemp -d "$home/release.XXXXXX")
    trap '[ "$(readlink "$home/current")" = "$release" ] || rm -rf "$release"' EXIT
    chmod 755 "$release"
    echo "Installing into $home; on a Pi this takes a few minutes."
    "$python" -m venv "$release"
    "$release/bin/pip" install --quiet --disable-pip-version-check --prefer-binary "$source_dir"
    if [ -e "$settings" ] || [ $web = no ]; then
        [ -e "$settings" ] || write_settings "$@"
        ! on_system || chgrp sunbell "$settings"
        "$release/bin/sunbell" check --offline --brief -c "$settings"
        rm -f "$set_up"
    else
        allow_set_up
    fi

    rm -rf "$home/docs"
    cp -R "$source_dir/docs" "$home/docs"
    install -m 644 "$source_dir/deploy/sunbell.service" "$unit"
    ln -sfn "$home/current/bin/sunbell" "$command_link"
    ln -sfn "$release" "$home/next"
    sync
    mv -T "$home/next" "$home/current"
    if has_systemd; then
        systemctl daemon-reload
        systemctl enable --quiet sunbell
        systemctl restart sunbell
        echo "sunbell is running. Its log: journalctl -u sunbell"
        [ -e "$settings" ] || show_link
    fi
    find "$home" -maxdepth 1 -name 'release.*' ! -name "${release##*/}" -exec rm -rf {} +
}

uninstall() {
    if has_systemd && [ -e "$unit" ]; then
        systemctl disable --quiet --now sunbell
    fi
    rm -rf "$home" "$unit" "$command_link" "$set_up"
    [ ! -d "$unit.d" ] || rmdir --ignore-fail-on-non-empty "$unit.d"
    ! has_systemd || systemctl daemon-reload
    if [ $purge = yes ]; then
        rm -rf "$root/etc/sunbell" "$root/var/lib/sunbell"
        if on_system && id sunbell >/dev/null 2>&1; then
            userdel sunbell
        fi
    else
        echo "Settings and history are kept; --purge removes them."
    fi
}

! on_system || [ "$(id -u)" = 0 ] || fail "run this with sudo"
[ $purge = no ] || [ $action = uninstall ] || fail "--purge goes with --uninstall"
[ $web = no ] || [ $# -eq 0 ] || fail "--web asks for the place and the broker; leave out $1"
if [ $action = install ]; then install_release "$@"; else uninstall; fi
