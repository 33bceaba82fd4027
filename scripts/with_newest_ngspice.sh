#!/bin/sh
# Usage: with_newest_ngspice.sh COMMAND...
# Runs it with the ngspice of Debian's backports on the PATH, or else conda-forge's. Nothing is
# installed outside a temporary folder.
set -eu
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT

from_backports() {
    suite=$(sed -n 's/^VERSION_CODENAME=//p' /etc/os-release)-backports
    archive=$(apt-get indextargets --format '$(REPO_URI)' 'Label: Debian' | head -n 1)
    [ -n "$archive" ] || return
    cd "$work" && mkdir -p bin state/lists/partial || return
    echo "deb [signed-by=/usr/share/keyrings/debian-archive-keyring.gpg] $archive $suite main" >list
    cat >apt.conf <<END
Dir::Etc { SourceList "$work/list"; SourceParts "-"; };
Dir::State::Lists "$work/state/lists";
Dir::Cache "$work/state";
APT::Sandbox::User "$(id -un)";
END
    apt-get -qq -c apt.conf update && apt-get -qq -c apt.conf download "ngspice/$suite" || return
    dpkg-deb --extract ngspice_*.deb . || return
    # Its start-up file loads the code models by their installed paths.
    sed -i "/codemodel/s|/usr/|$work/usr/|" usr/share/ngspice/scripts/spinit
}

if (from_backports); then
    export PATH="$work/usr/bin:$PATH" SPICE_SCRIPTS="$work/usr/share/ngspice/scripts"
else
    micromamba create --quiet --yes --prefix "$work/tools" --override-channels -c conda-forge \
        ngspice-exe
    mkdir -p "$work/bin" && ln -s "$work/tools/bin/ngspice" "$work/bin/ngspice"
    export PATH="$work/bin:$PATH"
fi
ngspice --version | grep ngspice-
"$@"
