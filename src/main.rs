fn main() -> std::process::ExitCode {
    downtrack::main()
}
