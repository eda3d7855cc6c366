# Sourced by the scripts that need system or Python packages. They run from the repository's root.

# Installs the Debian packages that are missing.
need_packages() {
    local missing=() package as_root=()
    for package in "$@"; do
        [[ $(dpkg-query --show --showformat='${db:Status-Status}' "$package" 2>/dev/null) == installed ]] ||
            missing+=("$package")
    done
    ((${#missing[@]})) || return 0
    if ! command -v apt-get >/dev/null; then
        echo "error: this script installs Debian packages (${missing[*]}), and there is no apt-get" >&2
        return 1
    fi
    ((EUID == 0)) || as_root=(sudo)
    "${as_root[@]}" apt-get update -qq
    "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "${missing[@]}"
}

# Installs the given requirements files into target/venv, and puts it first on PATH.
need_python() {
    local file
    if [[ ! -x target/venv/bin/pip ]]; then
        python3 -c 'import ensurepip' 2>/dev/null || need_packages python3-venv
        python3 -m venv target/venv
    fi
    for file in "$@"; do
        target/venv/bin/pip install --quiet --disable-pip-version-check --requirement "$file"
    done
    PATH=$PWD/target/venv/bin:$PATH
}
