#!/usr/bin/env bash
# Checks the Windows version on Debian, with no Microsoft SDK.
#   tools/windows.sh check   lints it, or says that it cannot if Rust's Windows library is not to be had
#   tools/windows.sh test    builds it and runs it under wine; as root, it installs MinGW and wine
# MinGW's import libraries and start-up code stand in for the SDK's. Ship only a build made on Windows itself.
set -euo pipefail
cd "$(dirname "$0")/.."

triple=x86_64-pc-windows-msvc
kit=$PWD/target/windows
mingw=/usr/x86_64-w64-mingw32/lib
has() { command -v "$1" >/dev/null; }

# Prints the sysroot that holds the standard library for Windows, from rustup or else from conda-forge.
find_sysroot() {
    local own version
    own=$(rustc --print sysroot)
    version=$(rustc --version | cut -d' ' -f2)
    local conda=$kit/rust-$version
    if [ -d "$conda/lib/rustlib/$triple" ]; then
        echo "$conda"
    elif [ -d "$own/lib/rustlib/$triple" ]; then
        echo "$own"
    elif has micromamba && micromamba create -q -y -p "$conda" -c conda-forge --no-deps "rust-std-$triple=$version" >&2; then
        echo "$conda"
    else
        has rustup && rustup target add $triple >&2 && echo "$own"
    fi
}

make_libraries() {
    if ! has x86_64-w64-mingw32-gcc || ! has wine; then
        apt-get update -qq
        apt-get install -qq -y --no-install-recommends gcc-mingw-w64-x86-64-win32 wine wine64 >/dev/null
    fi
    for name in kernel32 advapi32 ntdll userenv ws2_32 dbghelp bcrypt setupapi cfgmgr32 user32 shell32 ole32 iphlpapi \
        synchronization msvcrt mingw32 mingwex; do
        ln -sf "$mingw/lib$name.a" "$kit/$name.lib"
    done
    ln -sf "$mingw/libmsvcrt.a" "$kit/legacy_stdio_definitions.lib"
    # Debian's wine lacks this library, from which Rust takes random numbers.
    x86_64-w64-mingw32-gcc -shared -x c - -o "$kit/bcryptprimitives.dll" <<'C'
unsigned char SystemFunction036(void *, unsigned long);
int ProcessPrng(void *data, unsigned long long size) { return SystemFunction036(data, size); }
C
    # What Microsoft's own runtime would supply.
    x86_64-w64-mingw32-as -o "$kit/glue.o" <<'ASM'
    .globl __chkstk, __CxxFrameHandler3, _fltused, "??_7type_info@@6B@"
    .text
__chkstk: jmp ___chkstk_ms
__CxxFrameHandler3: movl $1, %eax  # Panics abort, so nothing is ever caught.
    ret
    .data
_fltused: .long 0
"??_7type_info@@6B@": .quad 0
    .section .drectve
    .ascii " /alternatename:__image_base__=__ImageBase"
    # The projection crate also links itself as a DLL, which nothing loads.
    .ascii " /alternatename:DllMainCRTStartup=__CxxFrameHandler3 /alternatename:WinMain=__CxxFrameHandler3"
ASM
}

mode=${1:-}
if [ "$mode" != check ] && [ "$mode" != test ]; then
    echo "Usage: tools/windows.sh check|test" >&2
    exit 2
fi
mkdir -p "$kit"
if ! sysroot=$(find_sysroot); then
    echo "Windows is NOT checked: install its standard library with \`rustup target add $triple\`." >&2
    [ "$mode" = check ]
    exit
fi
flags=(--sysroot "$sysroot")

if [ "$mode" = check ]; then
    CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS="${flags[*]}" cargo clippy --locked --target $triple -- -D warnings
    exit
fi

make_libraries
flags+=(-C "linker=$(rustc --print target-libdir)/../bin/rust-lld" -L "$kit" -C panic=abort -C opt-level=0)
for arg in -lldmingw "$mingw/crt2.o" "$kit/glue.o" mingw32.lib mingwex.lib "$(x86_64-w64-mingw32-gcc -print-libgcc-file-name)"; do
    flags+=(-C "link-arg=$arg")
done
CARGO_TARGET_X86_64_PC_WINDOWS_MSVC_RUSTFLAGS="${flags[*]}" cargo build --locked --target $triple
[ -n "${DOWNTRACK:-}" ] || cargo build --locked
WINEPATH=$kit WINEPREFIX=$kit/prefix python3 tools/wine_check.py "target/$triple/debug/downtrack.exe" "${DOWNTRACK:-target/debug/downtrack}"
